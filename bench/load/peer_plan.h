// A peer of a trial: how it behaves, and which of the spool's articles are meant for it. These are
// plain values, which any thread may read.
#pragma once

#include <string>
#include <vector>

#include "bench/sink/behaviour.h"
#include "bench/sink/serial.h"

namespace ringfeed::load {

struct PeerPlan {
  sink::Behaviour behaviour;
  sink::Serial first = 0;  // its articles are from `first` up to, but not including, `end`
  sink::Serial end = 0;
  bool queued = false;  // an earlier trial left them in the backlog, so they get no input lines

  std::uint64_t articles() const { return end - first; }
  bool comes_up() const { return behaviour.down != sink::kForever; }
};

// Returns a plan for each peer. Each of `settings` holds the sink's keys, and may add first=,
// articles= and queued=. A peer gets `articles` articles unless its settings say otherwise. Fails
// on a bad setting, or if a peer's articles would run past the `in_spool` that there are.
Result<std::vector<PeerPlan>> plan_peers(const std::vector<std::string>& settings,
                                         sink::Serial articles, sink::Serial in_spool);

}  // namespace ringfeed::load
