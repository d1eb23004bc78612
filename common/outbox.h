// The bytes that wait to be sent on one connection, as a queue of pieces for a gathered send.
//
// Short text, such as commands, is copied into a buffer, and consecutive texts form one piece. A
// SharedBytes, such as an article, becomes a piece without being copied. Bytes never move once they
// are added, so more may be added while the kernel is sending the front.
// A FileRange is a piece too, but has no bytes in memory. Only an outbox that a socket sends from
// directly may be given one.
//
// Only one thread may use an Outbox.
#pragma once

#include <sys/uio.h>

#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <string_view>

#include "common/bytes.h"
#include "common/file_range.h"
#include "common/ring_queue.h"

namespace ringfeed {

class Outbox {
 public:
  // Adds `size` bytes, which the caller fills in at once.
  char* reserve(std::size_t size) {
    if (size > spare_.size()) renew_spare(size);
    if (!text_is_last_) start_text();
    char* place = spare_.writable();
    pieces_.back().extend(size);
    spare_.remove_prefix(size);
    size_ += size;
    return place;
  }

  void append(std::string_view text) {
    if (!text.empty()) std::memcpy(reserve(text.size()), text.data(), text.size());
  }
  void append(SharedBytes bytes);
  void append(std::shared_ptr<const FileRange> range);

  bool empty() const { return size_ == 0; }
  std::size_t size() const { return size_; }

  // How many bytes have ever been consumed.
  std::uint64_t consumed() const { return consumed_; }

  struct FilePiece {
    std::shared_ptr<const FileRange> range;
    std::uint64_t start = 0;  // what consumed() is when it reaches the front
  };
  // The first FileRange, or null. It need not be at the front.
  const FilePiece* first_file() const { return files_.empty() ? nullptr : &files_.front(); }

  // The first piece, which must be in memory.
  std::string_view front() const { return pieces_.front().view(); }

  // Describes the leading pieces in `vectors`, up to the first FileRange, and returns how many it
  // used.
  std::size_t gather(std::span<iovec> vectors) const;
  // Removes `count` bytes from the front, once they have been sent. They must be all in memory, or
  // all of one FileRange.
  void consume(std::size_t count);

  void prefetch() const {
    pieces_.prefetch();
    __builtin_prefetch(spare_.allocation());
    __builtin_prefetch(spare_.view().data());
  }

 private:
  void renew_spare(std::size_t min_size);
  void start_text();

  RingQueue<SharedBytes> pieces_;  // those in memory
  RingQueue<FilePiece> files_;
  SharedBytes spare_;          // the unused end of the newest text buffer
  bool text_is_last_ = false;  // the last piece ends where spare_ begins, and so can be extended
  std::size_t size_ = 0;
  std::uint64_t consumed_ = 0;
};

}  // namespace ringfeed
