// How much one peer may do before the other peers of its sender thread get their turn, and how much
// memory it may use. Each sender thread has one TurnLimits, which all its peers share.
#pragma once

#include <algorithm>
#include <cstddef>

#include "common/memory_budget.h"
#include "common/size.h"
#include "feeder/peer/cached_clock.h"

namespace ringfeed::peer {

// Each limit shrinks as peers and connections are added, so that the total stays about the same.
struct ResourceLimits {
  static ResourceLimits for_load(std::size_t peers, std::size_t connections) {
    peers = std::max<std::size_t>(peers, 1);
    connections = std::max<std::size_t>(connections, 1);
    const std::size_t all_unsent = memory::budget().bytes / 4;
    return {.connections = connections,
            .unsent = {std::clamp<std::size_t>(all_unsent / connections, 16 * kKiB, kMiB)},
            .window = std::clamp<std::size_t>(512 * 1024 / connections, 64, 32768),
            .read_ahead = std::clamp<std::size_t>(128 * 1024 / peers, 256, 8192),
            .turn = std::clamp<std::size_t>(4096 / peers, 256, 4096)};
  }

  std::size_t connections = 0;  // that all peers may have, with those for batches weighted
  ByteSize unsent;              // the bytes that may wait for one connection's socket
  std::size_t window = 0;       // the articles that one connection may have in progress
  std::size_t read_ahead = 0;   // the entries of one peer's stored backlog to keep in memory
  // The articles that a peer may start in one turn. This keeps busy peers close together in the
  // feed, so that an article which one has read is still cached when the others want it.
  std::size_t turn = 0;
};

// Long turns cost less CPU, but a peer with a quiet feed would have each article wait behind a
// whole turn of a busy peer. So turns are cut short for as long as some peer has a quiet feed.
class TurnLimits {
 public:
  explicit TurnLimits(const CachedClock& clock) : clock_(clock) {}

  void set_resources(const ResourceLimits& resources) { resources_ = resources; }
  const ResourceLimits& resources() const { return resources_; }

  // `count` articles have come for a peer. `keeps_up` says that it is connected, and had none
  // waiting.
  void record_arrival(std::size_t count, bool keeps_up) {
    if (count >= kBurst) {
      short_turns_until_ = {};
    } else if (keeps_up) {
      short_turns_until_ = clock_.now() + kShortTurnsTime;
    }
  }

  std::size_t articles_per_turn() const { return has_short_turns() ? kShortTurn : resources_.turn; }
  ByteSize max_unsent() const {
    return has_short_turns() ? std::min(resources_.unsent, kShortTurnBytes) : resources_.unsent;
  }

  // How long the thread's last round of turns took, if that left work undone, or how long it then
  // let replies gather. Replies can wait this long before we read them, which is not the peer's
  // doing.
  Duration busy_time() const { return busy_time_; }
  void set_busy_time(Duration time) { busy_time_ = time; }

 private:
  // When this many articles come at once, the cost of sending them matters more than their delay.
  static constexpr std::size_t kBurst = 64;
  static constexpr Duration kShortTurnsTime = 2s;
  static constexpr std::size_t kShortTurn = 96;
  static constexpr ByteSize kShortTurnBytes{96 * kKiB};

  bool has_short_turns() const { return clock_.now() < short_turns_until_; }

  const CachedClock& clock_;
  ResourceLimits resources_ = ResourceLimits::for_load(1, 1);
  Instant short_turns_until_{};
  Duration busy_time_{};
};

}  // namespace ringfeed::peer
