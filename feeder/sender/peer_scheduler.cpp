#include "feeder/sender/peer_scheduler.h"

namespace ringfeed::sender {

void PeerScheduler::add(const peer::StartState& origin, const peer::PeerConfig& orders) {
  const std::size_t seat = number(origin.record.id);
  if (seat >= entries_.size()) entries_.resize(seat + 1);
  entries_[seat].peer =
      std::make_unique<peer::Peer>(context_, origin, orders, [this, seat] { wake(seat); });
}

void PeerScheduler::remove(queue::PeerId id) {
  entries_[number(id)].peer.reset();
  entries_[number(id)].due = kNever;
}

void PeerScheduler::receive(const queue::Arrival& arrival) {
  for (const queue::Arrival::Recipient& recipient : arrival.recipients) {
    if (peer::Peer* peer = find(recipient.peer)) peer->receive(arrival, recipient.slots);
  }
}

void PeerScheduler::wake(std::size_t seat) {
  if (!std::exchange(entries_[seat].is_woken, true)) woken_.push_back(seat);
}

Instant PeerScheduler::step() {
  context_.refresh_time();
  const Instant now = context_.now;
  context_.busy_turn = now - std::min(busy_since_, now);
  if (first_due_ <= now) {
    first_due_ = kNever;
    for (std::size_t seat = 0; seat < entries_.size(); ++seat) {
      if (entries_[seat].due <= now) wake(seat);
      if (entries_[seat].due > now) first_due_ = std::min(first_due_, entries_[seat].due);
    }
  }
  stepping_.clear();
  stepping_.swap(woken_);
  if (stepping_.size() > 1) {
    for (const std::size_t index : stepping_) {
      if (entries_[index].peer) entries_[index].peer->announce_reads();
    }
    context_.articles.read_announced(now);
  }
  for (const std::size_t index : stepping_) {
    Entry& seat = entries_[index];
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
