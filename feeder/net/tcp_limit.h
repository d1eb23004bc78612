// Asks the kernel what keeps a TCP connection from sending faster.
//
// Linux counts how long a socket has had bytes to send, and for how much of that time the other
// host's receive window was full. A full window alone does not tell the cause, so the window's size
// and the round trip are looked at too. Only the socket's thread may use a TcpSampler.
#pragma once

#include <cstdint>

#include "common/clock.h"
#include "feeder/net/link.h"

namespace ringfeed::net {

// The figures of TCP_INFO that are needed here. The two times count from the connection's start.
struct TcpSample {
  Instant time{};
  Duration busy{};
  Duration window_full{};
  Duration round_trip{};
  Duration min_round_trip{};
  ByteSize receive_window;
  ByteSize acknowledged;
};

// What limited the connection between the two samples.
TcpLimit limit_between(const TcpSample& earlier, const TcpSample& later);

class TcpSampler {
 public:
  // The limit since an earlier call that is at least a second old, or else since the start. It
  // makes a system call.
  TcpLimit limit(int socket, Instant now);

 private:
  TcpSample older_;
  TcpSample newer_;
};

}  // namespace ringfeed::net
