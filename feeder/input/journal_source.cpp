#include "feeder/input/journal_source.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <climits>

#include "common/files.h"
#include "common/text.h"
#include "feeder/journal/format.h"
#include "feeder/journal/preallocation.h"

namespace ringfeed::input {

namespace {

// Each read follows a write, so even under relatime each would update the access time, through the
// file system's log. Only a file's owner may prevent that.
Result<Fd> open_without_atime(const std::string& path, int flags) {
  auto file = open_file(path, flags);
  if (file) ::fcntl(file->get(), F_SETFL, flags | O_NOATIME);
  return file;
}

}  // namespace

JournalSource::JournalSource(io::EventLoop& loop, const std::string& path, std::string note_key,
                             Instant began)
    : Source({SourceKind::journal, path, {}, began}, std::move(note_key)), loop_(loop) {}

Result<> JournalSource::start(Position& position, bool /*saved*/) {
  auto notify_pipe = open_without_atime(journal::notify_pipe_path(path()), O_RDONLY | O_NONBLOCK);
  if (!notify_pipe && notify_pipe.error().kind != ErrorKind::not_found) return notify_pipe.error();
  if (notify_pipe) {
    notify_pipe_ = std::move(*notify_pipe);
    // A pipe that had no writer when it was opened never polls as readable, so it is read once now.
    read_notifications();
    if (live()) listening_ = loop_.watch(notify_pipe_.get(), [this] { read_notifications(); });
  }
  if (auto listed = list_segments(); !listed) return listed;
  // The operator may have removed the queue, and the saved position with it.
  if (position.offset < first_segment_ * journal::kSegmentBytes) {
    position = {first_segment_ * journal::kSegmentBytes, 0, Encoding::bytes};
  }
  return {};
}

void JournalSource::read_notifications() {
  wake();
  std::array<char, PIPE_BUF> signals;
  for (bool has_ended = false; !has_ended;) {
    const ssize_t count = ::read(notify_pipe_.get(), signals.data(), signals.size());
    const std::string_view received(signals.data(), std::max<ssize_t>(count, 0));
    disk_is_full_ = disk_is_full_ || received.find(journal::kNotifyFull) != std::string_view::npos;
    has_ended = count == 0 || received.find(journal::kNotifyEnd) != std::string_view::npos;
    if (!has_ended && count < PIPE_BUF) return;
  }
  listening_.reset();
  notify_pipe_.reset();
}

Result<> JournalSource::list_segments() {
  const auto names = list_folder(path());
  if (!names) return names.error();
  bool any = false;
  for (const std::string& name : *names) {
    const auto segment = parse_integer<std::uint32_t>(name);
    if (!segment) continue;
    first_segment_ = any ? std::min<std::uint64_t>(first_segment_, *segment) : *segment;
    last_segment_ = std::max<std::uint64_t>(last_segment_, *segment);
    any = true;
  }
  listed_since_end_ = !live();
  return {};
}

Source::WriterState JournalSource::check_writer(Position& /*position*/, Instant /*now*/) {
  return {!live()};
}

Result<std::size_t> JournalSource::read(std::uint64_t offset, std::span<char> into) {
  if (!live() && !listed_since_end_) {
    if (auto listed = list_segments(); !listed) return listed.error();
  }
  std::size_t done = 0;
  while (done < into.size()) {
    const std::uint64_t at = offset + done;
    const auto part = into.subspan(
        done, std::min<std::uint64_t>(into.size() - done,
                                      journal::kSegmentBytes - at % journal::kSegmentBytes));
    const auto count = read_segment(at, part);
    if (!count) return count.error();
    if (*count < part.size()) {
      if (at / journal::kSegmentBytes >= last_segment_ || live()) return done + *count;
      // A power loss has cut this segment short, but a later one has survived. The gap is given as
      // NUL bytes, which the scanner skips.
      std::fill(part.begin() + static_cast<std::ptrdiff_t>(*count), part.end(), '\0');
    }
    done += part.size();
  }
  return done;
}

Result<std::size_t> JournalSource::read_segment(std::uint64_t offset, std::span<char> into) {
  const std::uint64_t segment = offset / journal::kSegmentBytes;
  if (!file_ || file_segment_ != segment) {
    auto file = open_without_atime(journal::segment_path(path(), segment), O_RDONLY);
    if (!file && file.error().kind == ErrorKind::not_found) return std::size_t{0};
    if (!file) return file.error();
    file_ = std::move(*file);
    file_segment_ = segment;
  }
  return read_at(file_.get(), offset % journal::kSegmentBytes, into, path());
}

// A full segment is kept until the next one has bytes. Until then, a new copier would find the
// journal's length from its size.
bool JournalSource::has_committed_segment(std::uint64_t offset) const {
  return offset > (first_segment_ + 1) * journal::kSegmentBytes;
}

bool JournalSource::must_punch_hole(std::uint64_t offset) const {
  return disk_is_full_ && offset >= hole_end_ + 4 * kKiB;
}

// Frees the committed part of the first segment. On a full disk that segment could never be filled,
// and so would never be removed. Where the file system cannot punch holes, the operator must free
// some space.
void JournalSource::punch_hole(std::uint64_t offset) {
  disk_is_full_ = false;
  hole_end_ = offset;
  const std::uint64_t start = first_segment_ * journal::kSegmentBytes;
  const auto file = open_file(journal::segment_path(path(), first_segment_), O_WRONLY);
  if (!file || offset <= start) return;
  ::fallocate(file->get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0,
              static_cast<off_t>(offset - start));
}

bool JournalSource::can_release(std::uint64_t offset) const {
  return has_committed_segment(offset) || must_punch_hole(offset);
}

Result<> JournalSource::release(std::uint64_t offset, std::vector<Fd>& to_close) {
  const bool must_reallocate = disk_is_full_;
  std::vector<Fd> freed_now;
  for (; has_committed_segment(offset); ++first_segment_) {
    auto gone = remove_file(journal::segment_path(path(), first_segment_),
                            must_reallocate ? freed_now : to_close);
    if (!gone) return gone;
  }
  freed_now.clear();
  if (must_punch_hole(offset)) punch_hole(offset);
  // The freed blocks are allocated to the journal again at once, before the queue's file takes
  // them.
  if (must_reallocate && live()) {
    const std::uint64_t end = written_length();
    journal::preallocate(path(), end, end + journal::preallocation_bytes());
  }
  return {};
}

std::uint64_t JournalSource::written_length() const {
  std::uint64_t length = first_segment_ * journal::kSegmentBytes;
  struct stat status {};
  for (std::uint64_t segment = first_segment_;
       ::stat(journal::segment_path(path(), segment).c_str(), &status) == 0; ++segment) {
    length = segment * journal::kSegmentBytes + status.st_size;
  }
  return length;
}

Result<> JournalSource::remove(std::vector<Fd>& to_close) {
  file_.reset();
  const auto names = list_folder(path());
  if (!names) return names.error();
  const bool spare_needs_room = journal::spare_is_short(folder_of(path()));
  std::vector<Fd> freed_now;
  for (const std::string& name : *names) {
    auto gone = remove_file(path() + "/" + name, spare_needs_room ? freed_now : to_close);
    if (!gone) return gone;
  }
  freed_now.clear();
  if (::rmdir(path().c_str()) != 0 && errno != ENOENT) return os_error(path());
  if (spare_needs_room) journal::restore_spare(folder_of(path()));
  return {};
}

}  // namespace ringfeed::input
