// The bytes that wait to be sent on one connection, as a queue of pieces for a gathered send.
//
// Short text, such as commands, is copied into a buffer, and consecutive texts form one piece. A
// SharedBytes, such as an article, becomes a piece without being copied. Bytes never move once they
// are added, so more may be added while the kernel is sending the front.
//
// Only one thread may use an Outbox.
#pragma once

#include <sys/uio.h>

#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>

#include "common/bytes.h"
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
  // Moves all of `other` here.
  void append(Outbox&& other);

  // Whether pieces in new pages (new_pages.h) that are added from now on are to be spliced.
  void allow_splicing(bool is_allowed) { allows_splicing_ = is_allowed; }
  // Has those that were added already copied after all.
  void cancel_splicing() { spliced_.clear(); }
  bool has_spliced() const { return !spliced_.empty(); }
  bool is_front_spliced() const { return has_spliced() && spliced_.front() <= consumed_; }

  bool empty() const { return size_ == 0; }
  std::size_t size() const { return size_; }

  // How many bytes have ever been consumed.
  std::uint64_t consumed() const { return consumed_; }

  std::size_t pieces() const { return pieces_.size(); }
  const SharedBytes& piece(std::size_t index) const { return pieces_[index]; }
  // The first piece.
  std::string_view front() const { return pieces_.front().view(); }

  // Describes the leading pieces in `vectors`, up to the first that is to be spliced, and returns
  // how many it used.
  std::size_t gather(std::span<iovec> vectors) const;
  // Removes `count` bytes from the front, once they have been sent.
  void consume(std::size_t count);

 private:
  void renew_spare(std::size_t min_size);
  void start_text();

  RingQueue<SharedBytes> pieces_;
  RingQueue<std::uint64_t> spliced_;  // for each such piece, consumed() when it reaches the front
  SharedBytes spare_;                 // the unused end of the newest text buffer
  bool text_is_last_ = false;  // the last piece ends where spare_ begins, and so can be extended
  bool allows_splicing_ = false;
  std::size_t size_ = 0;
  std::uint64_t consumed_ = 0;
};

}  // namespace ringfeed
