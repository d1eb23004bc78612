#include "feeder/spool/cnfs/cnfs_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "feeder/spool/read_status.h"
#include "feeder/spool/wire.h"

namespace ringfeed::spool {
namespace {

using cnfs::kArticleHeaderBytes;

// The most that is read at once. It is small enough to stay in the processor's cache until it is
// sent.
constexpr std::uint64_t kMaxRun = 256 * kKiB;

// How much of an oversized article is read to find its Message-ID.
constexpr std::uint64_t kHeadersBytes = 64 * kKiB;
// How much of an article is read again to see whether it has been overwritten.
constexpr std::size_t kComparedBytes = 4 * kKiB;

Error overwritten() { return missing("another article is in its place"); }

// `stored` starts with the CNFS header.
bool is_wanted_article(std::string_view stored, const Read& read) {
  return has_message_id(stored.substr(kArticleHeaderBytes), read.message_id);
}

}  // namespace

Cycbuff* CnfsReader::find(cnfs::BufferName name) {
  if (const auto open = buffers_.find(name); open != buffers_.end()) return &open->second;
  const auto entry = map_->buffers.find(name);
  if (entry == map_->buffers.end()) return nullptr;
  return &buffers_.try_emplace(name, name, entry->second, write_rate_, map_->articles_per_update)
              .first->second;
}

std::uint64_t CnfsReader::add(Read& read, const StorageToken& token, Disk& disk) {
  const cnfs::BufferAddress address = cnfs::address_of(token);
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
  PendingRead& pending = pending_.emplace_back(PendingRead{&read, buffer, address, *extent});
  if (extent->length != 0) return extent->length;
  read_alone(pending, disk);
  return pending.stored.size() + read.size();
}

void CnfsReader::finish(Disk& disk) {
  const auto in_written_order = [](const PendingRead& a, const PendingRead& b) {
    if (a.buffer != b.buffer) return std::less()(a.buffer, b.buffer);
    return std::tie(a.address.cycle, a.extent.offset) < std::tie(b.address.cycle, b.extent.offset);
  };
  if (!std::is_sorted(pending_.begin(), pending_.end(), in_written_order)) {
    std::sort(pending_.begin(), pending_.end(), in_written_order);
  }
  for (auto first = pending_.begin(); first != pending_.end();) {
    const auto last = std::find_if(first, pending_.end(), [&](const PendingRead& pending) {
      return pending.buffer != first->buffer || pending.address.cycle != first->address.cycle;
    });
    copy_group({first, last}, disk);
    verify_group({first, last}, disk);
    first = last;
  }
  pending_.clear();
  for (Cycbuff* buffer : in_batch_) buffer->end_batch();
  in_last_batch_.swap(in_batch_);
  in_batch_.clear();
}

// A group is the reads of one buffer and one cycle, in order of offset. Those with no length have
// been copied already.
void CnfsReader::copy_group(std::span<PendingRead> group, Disk& disk) {
  for (std::span<PendingRead> rest = group; !rest.empty();) {
    const Cycbuff::BufferExtent first = rest.front().extent;
    std::uint64_t end = first.offset + first.length;
    std::size_t count = 1;
    // Only articles that touch are read together, so nothing unwanted is copied or kept alive.
    for (; first.length != 0 && count < rest.size(); ++count) {
      const Cycbuff::BufferExtent next = rest[count].extent;
      if (next.length == 0 || next.offset != end) break;
      if (end + next.length - first.offset > kMaxRun) break;
      end += next.length;
    }
    if (first.length != 0) copy_run(rest.first(count), disk);
    rest = rest.subspan(count);
  }
}

// Ends each read that has a copy, unless innd may have overwritten the article meanwhile.
void CnfsReader::verify_group(std::span<PendingRead> group, Disk& disk) {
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
        if (is_wanted_article(bytes->view().substr(at, length), *pending.read)) {
          pending.stored = bytes->slice(at, length);
        } else {
          set_error(*pending.read, overwritten());
        }
        continue;
      }
    } else if (bytes.error().kind == ErrorKind::would_block) {
      set_error(*pending.read, bytes.error());
      continue;
    }
    // Either a stray bit in the bitmap made the extent too short, or the read failed, perhaps on a
    // neighbour's bad sector. Neither may cost this article.
    read_alone(pending, disk);
  }
}

void CnfsReader::read_alone(PendingRead& pending, Disk& disk) {
  Read& read = *pending.read;
  const Result<std::uint64_t> length = read_length(pending, disk);
  if (!length) {
    set_error(read, length.error());
    return;
  }

  const std::uint64_t size = *length - kArticleHeaderBytes;
  if (read.allows_in_place && size >= kMinInPlaceBytes && size <= max_article_size_.bytes) {
    const auto article = pending.buffer->in_place(pending.address, size);
    const bool is_done = article ? read_in_place(read, *article, disk) : false;
    if (is_done) return;
  }

  if (auto stored = load_alone(pending, *length, disk)) {
    pending.stored = std::move(*stored);
  } else {
    set_error(read, stored.error());
  }
}

// The length of the article together with its header.
Result<std::uint64_t> CnfsReader::read_length(const PendingRead& pending, Disk& disk) {
  const std::uint64_t offset = pending.extent.offset;
  std::array<char, kArticleHeaderBytes> header;
  if (auto done = pending.buffer->read(offset, header, disk); !done) return done.error();
  const std::uint64_t length = cnfs::stored_length({header.data(), header.size()});
  if (offset + length > pending.buffer->length()) return overwritten();
  return length;
}

Result<SharedBytes> CnfsReader::load_alone(const PendingRead& pending, std::uint64_t length,
                                           Disk& disk) const {
  const std::uint64_t offset = pending.extent.offset;

  // A huge length may really be text of a newer article. So an article counts as too large only
  // once its Message-ID has been seen.
  const std::uint64_t size = length - kArticleHeaderBytes;
  const bool fits = size <= max_article_size_.bytes;
  auto stored = pending.buffer->read(offset, fits ? length : std::min(length, kHeadersBytes), disk);
  if (!stored) return stored;
  if (cnfs::stored_length(stored->view()) != length) return overwritten();
  if (!is_wanted_article(stored->view(), *pending.read)) return overwritten();
  if (!fits) return too_large(size, max_article_size_);
  return stored;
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
