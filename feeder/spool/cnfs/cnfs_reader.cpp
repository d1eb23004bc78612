#include "feeder/spool/cnfs/cnfs_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "feeder/spool/verdict.h"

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

std::uint64_t CnfsReader::add(Read& read, const Token& token, Disk& disk) {
  const cnfs::Place place = cnfs::place_of(token);
  Cycbuff* buffer = find(place.buffer);
  if (buffer == nullptr) {
    refuse(read, missing(fmt::format("{} has no buffer {}", map_file_.path(),
                                     cnfs::name_text(place.buffer))));
    return 0;
  }
  if (!buffer->in_batch()) in_batch_.push_back(buffer);
  const auto extent = buffer->locate(place, disk);
  if (!extent) {
    refuse(read, extent.error());
    return 0;
  }
  Job& job = jobs_.emplace_back(Job{&read, buffer, place.cycle, *extent});
  if (extent->length != 0) return extent->length;
  copy_alone(job, disk);
  return job.stored.size();
}

void CnfsReader::finish(Disk& disk) {
  const auto in_written_order = [](const Job& a, const Job& b) {
    if (a.buffer != b.buffer) return std::less()(a.buffer, b.buffer);
    return std::tie(a.cycle, a.extent.offset) < std::tie(b.cycle, b.extent.offset);
  };
  if (!std::is_sorted(jobs_.begin(), jobs_.end(), in_written_order)) {
    std::sort(jobs_.begin(), jobs_.end(), in_written_order);
  }
  for (auto first = jobs_.begin(); first != jobs_.end();) {
    const auto last = std::find_if(first, jobs_.end(), [&](const Job& job) {
      return job.buffer != first->buffer || job.cycle != first->cycle;
    });
    settle({first, last}, disk);
    first = last;
  }
  jobs_.clear();
  for (Cycbuff* buffer : in_batch_) buffer->end_batch();
  in_last_batch_.swap(in_batch_);
  in_batch_.clear();
}

// `jobs` are of one buffer and one cycle, by offset.
void CnfsReader::settle(std::span<Job> jobs, Disk& disk) {
  for (std::span<Job> rest = jobs; !rest.empty();) {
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
  for (Job& job : jobs) {
    if (job.stored.empty()) continue;
    if (!writer_is_behind) {
      if (auto unchanged = check_unchanged(job, disk); !unchanged) {
        refuse(*job.read, unchanged.error());
        continue;
      }
      writer_is_behind = true;
    }
    job.stored.remove_prefix(kArticleHeaderBytes);
    deliver(*job.read, std::move(job.stored), max_article_size_);
  }
}

void CnfsReader::copy_run(std::span<Job> run, Disk& disk) {
  const std::uint64_t start = run.front().extent.offset;
  const std::uint64_t end = run.back().extent.offset + run.back().extent.length;
  const auto bytes = run.front().buffer->read(start, end - start, disk);
  for (Job& job : run) {
    if (bytes) {
      const std::size_t at = job.extent.offset - start;
      const std::uint64_t length = cnfs::stored_length(bytes->view().substr(at));
      if (length <= job.extent.length) {
        keep(job, bytes->slice(at, length));
        continue;
      }
    } else if (bytes.error().kind == ErrorKind::would_block) {
      refuse(*job.read, bytes.error());
      continue;
    }
    // Neither a stray bit in the bitmap nor a neighbour's bad sector may cost an article.
    copy_alone(job, disk);
  }
}

void CnfsReader::copy_alone(Job& job, Disk& disk) {
  const std::uint64_t offset = job.extent.offset;
  std::array<char, kArticleHeaderBytes> header;
  if (auto done = job.buffer->read(offset, header, disk); !done) {
    return refuse(*job.read, done.error());
  }
  const std::uint64_t length = cnfs::stored_length({header.data(), header.size()});
  if (offset + length > job.buffer->length()) return refuse(*job.read, overwritten());

  // A huge length may be no length at all, but the text of a newer article.
  const std::uint64_t size = length - kArticleHeaderBytes;
  const bool fits = size <= max_article_size_.bytes;
  auto stored = job.buffer->read(offset, fits ? length : std::min(length, kHeadersBytes), disk);
  if (!stored) return refuse(*job.read, stored.error());
  if (cnfs::stored_length(stored->view()) != length) return refuse(*job.read, overwritten());
  keep(job, std::move(*stored));
  if (!fits && !job.stored.empty()) {
    job.stored = {};
    refuse(*job.read, too_large(size, max_article_size_));
  }
}

void CnfsReader::keep(Job& job, SharedBytes stored) {
  if (!carries(stored.view().substr(kArticleHeaderBytes), job.read->message_id)) {
    return refuse(*job.read, overwritten());
  }
  job.stored = std::move(stored);
}

Result<> CnfsReader::check_unchanged(const Job& job, Disk& disk) {
  const std::string_view copied = job.stored.view().substr(0, kComparedBytes);
  std::array<char, kComparedBytes> now;
  if (auto done = job.buffer->read(job.extent.offset, {now.data(), copied.size()}, disk); !done) {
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
