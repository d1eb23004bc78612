// The most connections that a peer may have, when the operator has not written max-connections.
//
// That is the key's default, unless one of two things has been learnt:
//
//   - The peer is behind, and its receive window is the cause. A connection carries one window for
//     each round trip, and innd's is 24 KiB, so only more connections help. One is added each
//     second, up to kMaxConnections. Once the peer has caught up, it keeps only as many as its feed
//     needs.
//   - The peer has refused one more. It then gets no more than it had, for a day.
//
// A refusal says nothing of the peer's limit if another connection has just ended, since the peer
// may still count that one, or if another fails just afterwards, since the peer is then going down.
#pragma once

#include <cstdint>
#include <functional>

#include "feeder/peer/policy/connection_scaler.h"

namespace ringfeed::peer {

struct ConnectionRefusal {
  Instant time{};
  std::uint32_t allowed = 0;  // how many the peer had then; 0 if there has been no refusal

  bool operator==(const ConnectionRefusal&) const = default;
};

class ConnectionTuner {
 public:
  static constexpr std::uint32_t kMaxConnections = 8;

  // `refusal` is what an earlier run has learnt. `settings` must outlive the tuner.
  ConnectionTuner(const config::PeerSettings& settings, ConnectionRefusal refusal)
      : settings_(settings), refusal_(refusal) {}

  // With max-connections written, this is that number.
  std::uint32_t limit(Instant now) const;
  // Whether connections have been added for the sake of the receive window.
  bool has_added() const { return added_ > 0; }

  // `is_window_full` says whether the peer's receive window is what limits the feed. It is called
  // once a second at most. Returns when to call again.
  Instant step(const ConnectionScaler::Load& load, const std::function<bool()>& is_window_full,
               Instant now);

  // A further connection has failed while the peer had `others`. Returns whether that is taken for
  // the peer's limit.
  bool record_refusal(std::uint32_t others, Instant now);
  // A connection that the peer had accepted has ended.
  void record_end(bool has_failed, Instant now);
  Instant last_end() const { return last_end_; }

  const ConnectionRefusal& refusal() const { return refusal_; }
  bool is_refused(Instant now) const;
  void forget_refusal() { refusal_ = {}; }

 private:
  // A moment, and the work that had been done by then.
  struct Progress {
    Instant time = kNever;
    std::uint64_t work_done = 0;

    double rate_until(const Progress& later) const;
  };

  std::uint32_t most_allowed(Instant now) const;
  void remove_unneeded(double rate);

  const config::PeerSettings& settings_;
  ConnectionRefusal refusal_;
  Instant last_end_{};
  std::uint32_t added_ = 0;
  Progress behind_since_;  // or since the last review, if that is later
  Progress caught_up_since_;
  double rate_of_one_ = 0;  // of a connection whose window is full
};

}  // namespace ringfeed::peer
