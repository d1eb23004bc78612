#include "feeder/sender/roster.h"

namespace ringfeed::sender {

void Roster::add(const peer::Origin& origin, const peer::Orders& orders) {
  const std::size_t seat = number(origin.record.id);
  if (seat >= seats_.size()) seats_.resize(seat + 1);
  seats_[seat].peer =
      std::make_unique<peer::Peer>(context_, origin, orders, [this, seat] { wake(seat); });
}

void Roster::remove(queue::PeerId id) {
  seats_[number(id)].peer.reset();
  seats_[number(id)].due = kNever;
}

void Roster::receive(const queue::Arrival& arrival) {
  for (const queue::Arrival::Claim& claim : arrival.claims) {
    if (peer::Peer* peer = find(claim.peer)) peer->receive(arrival, claim.slots);
  }
}

void Roster::wake(std::size_t seat) {
  if (!std::exchange(seats_[seat].is_woken, true)) woken_.push_back(seat);
}

Instant Roster::step() {
  context_.refresh_time();
  const Instant now = context_.now;
  context_.busy_turn = now - std::min(busy_since_, now);
  if (first_due_ <= now) {
    first_due_ = kNever;
    for (std::size_t seat = 0; seat < seats_.size(); ++seat) {
      if (seats_[seat].due <= now) wake(seat);
      if (seats_[seat].due > now) first_due_ = std::min(first_due_, seats_[seat].due);
    }
  }
  stepping_.clear();
  stepping_.swap(woken_);
  if (stepping_.size() > 1) {
    for (const std::size_t index : stepping_) {
      if (seats_[index].peer) seats_[index].peer->announce_reads();
    }
    context_.articles.read_announced(now);
  }
  for (const std::size_t index : stepping_) {
    Seat& seat = seats_[index];
    seat.is_woken = false;
    seat.due = seat.peer ? seat.peer->step() : kNever;
    first_due_ = std::min(first_due_, seat.due);
  }
  const Instant next =
      std::min({first_due_, context_.ledger.step(now), context_.articles.step(now)});
  busy_since_ = woken_.empty() ? kNever : now;
  return std::min(next, busy_since_);
}

}  // namespace ringfeed::sender
