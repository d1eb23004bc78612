// A part of a file that is sent with sendfile(2), straight from the page cache.
//
// That saves two copies, and has two dangers. The call waits for the disk if a page is not cached,
// so the event loop asks state() before each send. And the socket holds the file's own pages until
// the peer has them, so a write to the file meanwhile changes what the peer gets. Files that are
// written only once are safe. Any other has a FileWriter, by which net/page_guard.h sees to it that
// the socket has let go before the writer comes.
//
// A FileRange belongs to one thread, except that any thread may call load().
#pragma once

#include <sys/types.h>

#include <cstddef>
#include <cstdint>
#include <memory>

#include "common/clock.h"
#include "common/fd.h"

namespace ringfeed {

// What is known of the process that will in time overwrite a range.
class FileWriter {
 public:
  struct Margin {
    std::uint64_t bytes = 0;  // that it must write before it reaches the range
    Duration least{};         // the time for that if it speeds up as much as we allow for
    Duration likely{};        // the time at the highest rate that it has had lately

    // Whether a socket may be given the range, and whether it may go on holding it.
    bool allows_sending() const;
    bool allows_holding() const;
  };

  virtual ~FileWriter() = default;

  // If the writer cannot be seen, the margin shrinks as time passes.
  virtual Margin margin(Instant now) const = 0;
};

class FileRange {
 public:
  enum class State { ready, not_cached, endangered };

  // `writer` is null for a file that is never rewritten.
  FileRange(std::shared_ptr<const Fd> file, std::uint64_t offset, std::size_t size,
            std::shared_ptr<const FileWriter> writer)
      : file_(std::move(file)), offset_(offset), size_(size), writer_(std::move(writer)) {}

  int fd() const { return file_->get(); }
  std::uint64_t offset() const { return offset_; }
  std::size_t size() const { return size_; }
  const std::shared_ptr<const FileWriter>& writer() const { return writer_; }

  // Whether it can be sent at once. Pages that were found cached are taken to stay so for some
  // milliseconds, so that all the peers which take an article share one look at them.
  State state(Instant now) const;

  // Sends the bytes from `from` up to `to` on a non-blocking socket. Returns a count or a negated
  // errno.
  ssize_t send(int socket, std::uint64_t from, std::uint64_t to) const;

  // False for a while after a send() has slept, as it can on XFS behind a writer that waits for the
  // disk, and for good once sendfile has been refused. No new range should then be made.
  static bool is_sending_quick(Instant now);

  // Reads the pages into the cache, and waits for the disk. Returns false if that fails.
  bool load() const;
  // Call it once load() has succeeded.
  void record_cached(Instant now) const;

 private:
  bool is_cached() const;

  std::shared_ptr<const Fd> file_;
  std::uint64_t offset_;
  std::size_t size_;
  std::shared_ptr<const FileWriter> writer_;
  mutable Instant ready_until_{};
};

// Linux tells which pages of a file are cached only to those who own it or may write it. No
// FileRange may be made of any other file.
bool can_see_cached_pages(const Fd& file);

}  // namespace ringfeed
