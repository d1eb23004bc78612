// One accepted socket: passes its bytes through the layers to a session, and holds replies back
// for the peer's delay.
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
  SinkConnection(Fd socket, PeerHistory& history, const TlsIdentity& identity, Instant now);

  // Reads once, so that a busy connection cannot starve the others.
  void read(std::span<char> buffer);
  // Sends the replies that are due.
  void write(Instant now);

  bool wants_input() const;
  bool wants_output() const { return !due_.empty(); }
  // When write() will have more to send.
  Instant next_due() const { return delayed_.empty() ? kNever : delayed_.front().due; }
  bool finished() const;

 private:
  struct DelayedReplies {
    Instant due;
    std::string bytes;
  };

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
  std::string due_;
  bool input_ended_ = false;
  bool broken_ = false;
};

}  // namespace ringfeed::sink
