// One socket that a simulated peer has accepted. Input passes through the layers (TLS, then
// deflate, where they are in use) to a Responder, and the replies pass back through them. To
// simulate distance, replies are held for the peer's `delay` before they are sent.
//
// The connection never waits. SinkServer asks it which events and which time it needs, calls read()
// and write(), and destroys it once finished() is true. A socket error only makes it finished. Used
// by the sink's thread only.
#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "bench/sink/layers.h"
#include "bench/sink/responder.h"
#include "common/fd.h"

namespace ringfeed::sink {

class SinkConnection {
 public:
  // `history` and `identity` must outlive the connection.
  SinkConnection(Fd socket, PeerHistory& history, const TlsIdentity& identity, Instant now);

  // Reads once, so that a busy connection cannot starve the others. `buffer` is scratch space.
  void read(std::span<char> buffer);
  // Sends the replies that are due.
  void write(Instant now);

  bool wants_input() const;
  bool wants_output() const { return !due_.empty(); }
  // When the next delayed replies fall due, or kNever if there are none.
  Instant next_due() const { return delayed_.empty() ? kNever : delayed_.front().due; }
  // Whether the socket has failed, or the exchange has ended and every reply has been sent.
  bool finished() const;

 private:
  struct DelayedReplies {
    Instant due;
    std::string bytes;
  };

  // Passes `bytes` through the layers from index `depth` on, and then to the responder.
  void decode(std::size_t depth, std::string_view bytes, Instant now);
  void acknowledge();
  void queue_replies(Instant now);

  Fd socket_;
  PeerHistory& history_;
  const TlsIdentity& identity_;
  Responder responder_;
  std::vector<std::unique_ptr<SinkLayer>> layers_;  // nearest the socket first
  std::deque<DelayedReplies> delayed_;
  std::size_t delayed_bytes_ = 0;
  std::string due_;  // replies that wait only for room in the socket
  bool input_ended_ = false;
  bool broken_ = false;
};

}  // namespace ringfeed::sink
