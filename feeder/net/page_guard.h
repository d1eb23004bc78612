// Keeps one socket from sending pages of a cyclic buffer after innd has overwritten them.
//
// A socket holds the pages that sendfile(2) gave it until the peer's host acknowledges them, and a
// peer can stop reading for any length of time. So while the socket may hold such pages, three
// things each end the connection before the writer can arrive. It then ends with a reset, which
// discards what is unsent, and the articles are offered again.
//
// 1. Ten times a second we look at the writer, and give up once its margin is too small.
// 2. If this process is frozen, TCP_USER_TIMEOUT ends a connection that makes no progress, after a
//    third of the margin.
// 3. A peer that reads very slowly escapes that. So a kernel timer kills this process when the
//    margin has run out. Each look sets it anew, so it can fire only if we have been frozen for all
//    that time. Nothing is lost, and the keeper, if there is one, starts another worker.
//
// A peer on this machine is different, since its own socket holds the same pages until it has read
// them, and nothing that we do can take them back. It gets only pages that are likely to last for a
// day.
//
// Only the loop's thread may use it.
#pragma once

#include <cstdint>
#include <ctime>
#include <deque>
#include <functional>
#include <memory>
#include <optional>

#include "common/clock.h"
#include "common/file_range.h"
#include "common/io/event_loop.h"

namespace ringfeed::net {

class PageGuard {
 public:
  // `stream` is connected, and must outlive the guard. `give_up` must end the connection, and may
  // destroy the guard.
  PageGuard(io::EventLoop& loop, io::Stream& stream, std::function<void()> give_up);
  PageGuard(const PageGuard&) = delete;
  // If the socket still holds pages, closing it will reset the connection.
  ~PageGuard();

  // Returns whether the socket may be given a range that has this writer. If so, it is guarded from
  // now on. It must be the last thing in the outbox by the next pass of the loop, or lie before
  // what is then last.
  bool admit(const std::shared_ptr<const FileWriter>& writer);

 private:
  struct HeldRange {
    std::shared_ptr<const FileWriter> writer;
    std::uint64_t end = UINT64_MAX;  // in the stream, at the latest; set by the next look
  };

  void look();
  void forget_acknowledged();
  bool set_deadlines(Duration margin);
  void clear_deadlines();

  io::EventLoop& loop_;
  io::Stream& stream_;
  std::function<void()> give_up_;
  const bool is_peer_local_;

  std::deque<HeldRange> held_;
  Instant deadline_ = kNever;  // when the kill timer fires
  std::optional<timer_t> kill_timer_;
  std::unique_ptr<io::Registration> next_look_;
};

}  // namespace ringfeed::net
