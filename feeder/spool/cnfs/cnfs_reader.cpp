#include "feeder/spool/cnfs/cnfs_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "feeder/spool/read_status.h"

namespace ringfeed::spool {
namespace {

using cnfs::kArticleHeaderBytes;

// Stays in the processor's cache between the read and the send.
constexpr std::uint64_t kMaxRun = 256 * kKiB;

// Enough of an article to hold its Message-ID, and to tell it from another.
constexpr std::uint64_t kHeadersBytes = 64 * kKiB;
constexpr std::size_t kComparedBytes = 4 * kKiB;

Error overwritten() { return missing("another article is in its place"); }

}  // namespace

Cycbuff* CnfsReader::find(cnfs::BufferName name) {
  if (const auto open = buffers_.find(name); open != buffers_.end()) return &open->second;
  const auto entry = map_->buffers.find(name);
  if (entry == map_->buffers.end()) return nullptr;
  return &buffers_.try_emplace(name, name, entry->second).first->second;
}

std::uint64_t CnfsReader::add(Read& read, const StorageToken& token, Disk& disk) {
  const cnfs::Address address = cnfs::address_of(token);
  Cycbuff* buffer = find(address.buffer);
  if (buffer == nullptr) {
    set_error(read, missing(fmt::format("{} has no buffer {}", map_file_.path(),
                                        cnfs::name_text(address.buffer))));
    return 0;
  }
  if (!buffer->in_batch()) in_batch_.push_back(buffer);
  const auto extent = buffer->locate(address, disk);
  if (!extent) {
    set_error(read, extent.error());
    return 0;
  }
  PendingRead& pending = pending_.emplace_back(PendingRead{&read, buffer, address.cycle, *extent});
  if (extent->length != 0) return extent->length;
  copy_alone(pending, disk);
  return pending.stored.size();
}

void CnfsReader::finish(Disk& disk) {
  const auto in_written_order = [](const PendingRead& a, const PendingRead& b) {
    if (a.buffer != b.buffer) return std::less()(a.buffer, b.buffer);
    return std::tie(a.cycle, a.extent.offset) < std::tie(b.cycle, b.extent.offset);
  };
  if (!std::is_sorted(pending_.begin(), pending_.end(), in_written_order)) {
    std::sort(pending_.begin(), pending_.end(), in_written_order);
  }
  for (auto first = pending_.begin(); first != pending_.end();) {
    const auto last = std::find_if(first, pending_.end(), [&](const PendingRead& pending) {
      return pending.buffer != first->buffer || pending.cycle != first->cycle;
    });
    copy_and_verify({first, last}, disk);
    first = last;
  }
  pending_.clear();
  for (Cycbuff* buffer : in_batch_) buffer->end_batch();
  in_last_batch_.swap(in_batch_);
  in_batch_.clear();
}

// `group` are of one buffer and one cycle, by offset.
void CnfsReader::copy_and_verify(std::span<PendingRead> group, Disk& disk) {
  for (std::span<PendingRead> rest = group; !rest.empty();) {
    const Cycbuff::Extent first = rest.front().extent;
    std::uint64_t end = first.offset + first.length;
    std::size_t count = 1;
    // Only articles that touch are read together, so nothing unwanted is copied or kept alive.
    for (; first.length != 0 && count < rest.size(); ++count) {
      const Cycbuff::Extent next = rest[count].extent;
      if (next.length == 0 || next.offset != end) break;
      if (end + next.length - first.offset > kMaxRun) break;
      end += next.length;
    }
    if (first.length != 0) copy_run(rest.first(count), disk);
    rest = rest.subspan(count);
  }

  // Nothing stops innd from overwriting what we copy, but it only moves forward. If the start of
  // an article is unchanged now, it has reached neither that article nor any after it.
  bool writer_is_behind = false;
  for (PendingRead& pending : group) {
    if (pending.stored.empty()) continue;
    if (!writer_is_behind) {
      if (auto unchanged = check_unchanged(pending, disk); !unchanged) {
        set_error(*pending.read, unchanged.error());
        continue;
      }
      writer_is_behind = true;
    }
    pending.stored.remove_prefix(kArticleHeaderBytes);
    set_article(*pending.read, std::move(pending.stored), max_article_size_);
  }
}

void CnfsReader::copy_run(std::span<PendingRead> run, Disk& disk) {
  const std::uint64_t start = run.front().extent.offset;
  const std::uint64_t end = run.back().extent.offset + run.back().extent.length;
  const auto bytes = run.front().buffer->read(start, end - start, disk);
  for (PendingRead& pending : run) {
    if (bytes) {
      const std::size_t at = pending.extent.offset - start;
      const std::uint64_t length = cnfs::stored_length(bytes->view().substr(at));
      if (length <= pending.extent.length) {
        keep(pending, bytes->slice(at, length));
        continue;
      }
    } else if (bytes.error().kind == ErrorKind::would_block) {
      set_error(*pending.read, bytes.error());
      continue;
    }
    // Neither a stray bit in the bitmap nor a neighbour's bad sector may cost an article.
    copy_alone(pending, disk);
  }
}

void CnfsReader::copy_alone(PendingRead& pending, Disk& disk) {
  const std::uint64_t offset = pending.extent.offset;
  std::array<char, kArticleHeaderBytes> header;
  if (auto done = pending.buffer->read(offset, header, disk); !done) {
    return set_error(*pending.read, done.error());
  }
  const std::uint64_t length = cnfs::stored_length({header.data(), header.size()});
  if (offset + length > pending.buffer->length()) return set_error(*pending.read, overwritten());

  // A huge length may be no length at all, but the text of a newer article.
  const std::uint64_t size = length - kArticleHeaderBytes;
  const bool fits = size <= max_article_size_.bytes;
  auto stored = pending.buffer->read(offset, fits ? length : std::min(length, kHeadersBytes), disk);
  if (!stored) return set_error(*pending.read, stored.error());
  if (cnfs::stored_length(stored->view()) != length) return set_error(*pending.read, overwritten());
  keep(pending, std::move(*stored));
  if (!fits && !pending.stored.empty()) {
    pending.stored = {};
    set_error(*pending.read, too_large(size, max_article_size_));
  }
}

void CnfsReader::keep(PendingRead& pending, SharedBytes stored) {
  if (!has_message_id(stored.view().substr(kArticleHeaderBytes), pending.read->message_id)) {
    return set_error(*pending.read, overwritten());
  }
  pending.stored = std::move(stored);
}

Result<> CnfsReader::check_unchanged(const PendingRead& pending, Disk& disk) {
  const std::string_view copied = pending.stored.view().substr(0, kComparedBytes);
  std::array<char, kComparedBytes> now;
  if (auto done = pending.buffer->read(pending.extent.offset, {now.data(), copied.size()}, disk);
      !done) {
    return done;
  }
  if (copied != std::string_view(now.data(), copied.size())) return overwritten();
  return {};
}

Result<bool> CnfsReader::refresh(Disk& disk) {
  auto changed = map_file_.refresh(map_, disk);
  if (!changed) return changed;
  if (*changed) {
    in_last_batch_.clear();
    buffers_.clear();
  }
  for (Cycbuff* buffer : in_last_batch_) {
    auto replaced = buffer->was_replaced(disk);
    if (!replaced) return replaced;
    if (*replaced) *changed = true;
  }
  return changed;
}

}  // namespace ringfeed::spool
