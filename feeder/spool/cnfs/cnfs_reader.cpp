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

// `stored` starts with the CNFS header.
bool is_wanted_article(std::string_view stored, const Read& read) {
  return has_message_id(stored.substr(kArticleHeaderBytes), read.message_id);
}

}  // namespace

Cycbuff* CnfsReader::find(cnfs::BufferName name) {
  if (const auto open = buffers_.find(name); open != buffers_.end()) return &open->second;
  const auto entry = map_->paths.find(name);
  if (entry == map_->paths.end()) return nullptr;
  return &buffers_.try_emplace(name, name, entry->second).first->second;
}

// The error may say that the article is missing only if its buffer bears that out.
void CnfsReader::fail(const PendingRead& pending, const Error& error, Disk& disk) {
  const bool is_gone = error.kind == ErrorKind::not_found;
  set_error(*pending.read, is_gone ? pending.buffer->confirm_gone(pending.address, error, disk)
                                   : as_failure(error));
}

std::uint64_t CnfsReader::add(Read& read, const StorageToken& token, Disk& disk) {
  const cnfs::BufferAddress address = cnfs::address_of(token);
  Cycbuff* buffer = find(address.buffer);
  if (buffer == nullptr) {
    set_error(read, as_failure({fmt::format("{} has no buffer {}", map_file_.path(),
                                            cnfs::name_text(address.buffer))}));
    return 0;
  }
  if (!buffer->in_batch()) in_batch_.push_back(buffer);
  const auto extent = buffer->locate(address, disk);
  if (!extent) {
    fail({&read, buffer, address}, extent.error(), disk);
    return 0;
  }
  PendingRead& pending = pending_.emplace_back(
      PendingRead{&read, buffer, address, *extent, buffer->header().lags_behind(address)});
  if (read.holding == Holding::headers) pending.extent.length = 0;  // so that no run copies it
  if (pending.extent.length != 0) return pending.extent.length;
  read_alone(pending, disk);
  return read.size();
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
    if (!writer_is_behind || pending.is_past_header) {
      const Result<> unchanged = check_unchanged(
          pending.stored.view().substr(kArticleHeaderBytes), pending.buffer->file(),
          pending.extent.offset + kArticleHeaderBytes, pending.buffer->path(), disk);
      if (!unchanged) {
        fail(pending, unchanged.error(), disk);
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
          fail(pending, overwritten(pending.buffer->path()), disk);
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
  const Cycbuff& buffer = *pending.buffer;
  const Result<std::uint64_t> length = read_length(pending, disk);
  if (!length) return fail(pending, length.error(), disk);
  const Result<> loaded = loader_.load(read,
                                       {.container = Container::cnfs,
                                        .name = buffer.path(),
                                        .file = &buffer.file(),
                                        .offset = pending.extent.offset + kArticleHeaderBytes,
                                        .length = *length - kArticleHeaderBytes},
                                       disk);
  if (!loaded && loaded.error().kind != ErrorKind::unusable) {
    return fail(pending, loaded.error(), disk);
  }
  // The length may have been that of an earlier article with the same message-id.
  const Result<std::uint64_t> length_now = read_length(pending, disk);
  if (!length_now) return fail(pending, length_now.error(), disk);
  if (*length_now != *length) return fail(pending, as_failure(overwritten(buffer.path())), disk);
  if (!loaded) set_error(read, loaded.error());
}

// The length of the article together with its header.
Result<std::uint64_t> CnfsReader::read_length(const PendingRead& pending, Disk& disk) {
  const std::uint64_t offset = pending.extent.offset;
  std::array<char, kArticleHeaderBytes> header;
  if (auto done = pending.buffer->read(offset, header, disk); !done) return done.error();
  const std::uint64_t length = cnfs::stored_length({header.data(), header.size()});
  if (offset + length > pending.buffer->header().length) return overwritten(pending.buffer->path());
  return length;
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
