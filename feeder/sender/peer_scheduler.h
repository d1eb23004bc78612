// Gives the peers of one sender thread their turns.
//
// A peer is stepped only when it has been woken, or when the time that it asked for has come. So a
// thousand idle peers cost nothing. One call of step() gives each such peer one turn.
// On a busy feed, the replies are left to gather until the next arrivals come (common/gatherer.h).
// One turn then reads all of a peer's replies, and one packet carries the articles that it wants
// and its next offers. That stops while any peer is behind, so it never slows a peer down.
//
// The scheduler owns what those peers share, apart from I/O, which is passed in. It is used only on
// its thread. The simulation runs it with a clock and a network of its own.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <random>
#include <vector>

#include "common/gatherer.h"
#include "feeder/peer/peer.h"

namespace ringfeed::sender {

class PeerScheduler {
 public:
  PeerScheduler(net::Network& network, queue::Client& queue, peer::ArticleCache& cache,
                std::function<Instant()> clock, std::uint32_t seed);
  PeerScheduler(const PeerScheduler&) = delete;

  void set_limits(const peer::ResourceLimits& limits) { limits_.set_resources(limits); }
  void set_gather_time(Duration limit) { gatherer_.set_limit(limit); }
  void set_outcome_listener(peer::OutcomeListener listener) { on_outcome_ = std::move(listener); }
  // Call it before calling a peer from outside step().
  void refresh_clock() { clock_.refresh(); }

  // The peer must not be here already.
  peer::Peer& add(const peer::StartState& start, const peer::PeerConfig& config);
  // Closes the peer's connections at once. What they had in progress is still in the queue.
  void remove(queue::PeerId id);
  // The peer must be here.
  peer::Peer& get(queue::PeerId id);

  template <class Visit>
  void for_each(const Visit& visit) {
    for (PeerSlot& slot : slots_) {
      if (slot.peer) visit(*slot.peer);
    }
  }

  // Passes the arrival to those of its recipients that are here.
  void receive(const queue::Arrival& arrival);
  // Returns when to call again at the latest.
  Instant step();

  // After step(): until when the event loop may leave the sockets unread.
  Instant replies_due() const { return replies_due_; }

 private:
  struct PeerSlot {
    std::unique_ptr<peer::Peer> peer;
    Instant due = kNever;
    bool is_woken = false;
    bool is_behind = false;
  };

  peer::Peer* find(queue::PeerId id);
  void wake(std::size_t index);
  void wake_due(Instant now);
  void set_behind(PeerSlot& slot, bool is_behind);

  net::Network& network_;
  queue::Client& queue_;
  peer::ArticleCache& cache_;
  peer::CachedClock clock_;
  std::minstd_rand random_;
  peer::TurnLimits limits_{clock_};
  peer::OutcomeListener on_outcome_;

  std::vector<PeerSlot> slots_;  // by peer id
  std::vector<std::size_t> woken_;
  std::vector<std::size_t> stepping_;
  Instant busy_since_ = kNever;  // the start of the last step, if that left a peer woken
  Instant first_due_ = kNever;   // no slot is due before this

  Gatherer gatherer_;
  std::size_t lines_arrived_ = 0;  // since the last step
  std::size_t peers_behind_ = 0;
  Instant last_step_{};
  Instant replies_due_{};
  ThreadOwner owner_;
};

}  // namespace ringfeed::sender
