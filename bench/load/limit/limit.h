// "The limit" is a stand-in for a feeder that does nothing but write a ready-made TAKETHIS stream
// and count the replies. It shows the rate that the sockets and the peers allow when no article has
// to be found, checked or queued, and so gives the real feeders a bound to be compared with.
//
// A trial runs it as a child process, `ringfeed-load limit --wait`, so that it is measured as any
// feeder is. It has one thread.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "bench/load/spool/articles.h"

namespace ringfeed::load {

struct LimitPlan {
  std::vector<std::uint16_t> ports;  // on loopback; each gets every article
  std::uint32_t connections = 2;
  Serial articles = 0;
  std::string send_method = "copy";
  // If true, sending starts when a byte arrives on standard input, and run_limit() returns only
  // when that input ends. This keeps preparation and clean-up out of a trial's figures.
  bool wait = false;
};

// Builds the stream in a temporary file, connects, and sends. Returns when every article has been
// answered. Fails if a peer closes its connection, or if nothing moves for a minute.
Result<> run_limit(const LimitPlan& plan, const SizeMix& sizes);

}  // namespace ringfeed::load
