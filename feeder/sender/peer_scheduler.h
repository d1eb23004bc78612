// The peers of one thread. It steps only those that were woken or whose time has come.
#pragma once

#include <memory>
#include <vector>

#include "feeder/peer/peer.h"

namespace ringfeed::sender {

class PeerScheduler {
 public:
  explicit PeerScheduler(peer::Context& context) : context_(context) {}

  void add(const peer::StartState& origin, const peer::PeerConfig& orders);

  // Closes its connections at once. What they had in progress is still in the queue.
  void remove(queue::PeerId id);

  // Null if the peer is not here.
  peer::Peer* find(queue::PeerId id) {
    return number(id) < entries_.size() ? entries_[number(id)].peer.get() : nullptr;
  }

  template <class Visit>
  void for_each(const Visit& visit) {
    for (Entry& seat : entries_) {
      if (seat.peer) visit(*seat.peer);
    }
  }

  void receive(const queue::Arrival& arrival);

  // Returns when to call again at the latest.
  Instant step();

 private:
  struct Entry {
    std::unique_ptr<peer::Peer> peer;
    Instant due = kNever;
    bool is_woken = false;
  };

  void wake(std::size_t seat);

  peer::Context& context_;
  std::vector<Entry> entries_;  // by id
  std::vector<std::size_t> woken_;
  std::vector<std::size_t> stepping_;
  Instant busy_since_ = kNever;
  Instant first_due_ = kNever;  // or earlier
};

}  // namespace ringfeed::sender
