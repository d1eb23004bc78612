// The peers of one thread. It steps only those that were woken or whose time has come.
#pragma once

#include <memory>
#include <vector>

#include "feeder/peer/peer.h"

namespace ringfeed::sender {

class Roster {
 public:
  explicit Roster(peer::Context& context) : context_(context) {}

  void add(const peer::Origin& origin, const peer::Orders& orders);

  // Closes its connections at once. What they had in progress is still in the queue.
  void remove(queue::PeerId id);

  // Null if the peer is not here.
  peer::Peer* find(queue::PeerId id) {
    return number(id) < seats_.size() ? seats_[number(id)].peer.get() : nullptr;
  }

  template <class Visit>
  void for_each(const Visit& visit) {
    for (Seat& seat : seats_) {
      if (seat.peer) visit(*seat.peer);
    }
  }

  void receive(const queue::Arrival& arrival);

  // Returns when to call again at the latest.
  Instant step();

 private:
  struct Seat {
    std::unique_ptr<peer::Peer> peer;
    Instant due = kNever;
    bool is_woken = false;
  };

  void wake(std::size_t seat);

  peer::Context& context_;
  std::vector<Seat> seats_;  // by id
  std::vector<std::size_t> woken_;
  std::vector<std::size_t> stepping_;
  Instant busy_since_ = kNever;
  Instant first_due_ = kNever;  // or earlier
};

}  // namespace ringfeed::sender
