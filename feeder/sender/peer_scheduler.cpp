#include "feeder/sender/peer_scheduler.h"

#include <algorithm>
#include <utility>

namespace ringfeed::sender {

namespace {

constexpr std::size_t kPeersCheckedForEachTurn = 64;

}  // namespace

PeerScheduler::PeerScheduler(net::Network& network, queue::Client& queue, peer::ArticleCache& cache,
                             std::function<Instant()> clock, std::uint32_t seed)
    : network_(network), queue_(queue), cache_(cache), clock_(std::move(clock)), random_(seed) {}

peer::Peer& PeerScheduler::add(const peer::StartState& start, const peer::PeerConfig& config) {
  RINGFEED_ASSERT(find(start.record.id) == nullptr);
  const std::size_t index = number(start.record.id);
  if (index >= slots_.size()) slots_.resize(index + 1);
  const peer::ThreadServices services{clock_, random_, limits_,    network_,
                                      queue_, cache_,  on_outcome_};
  slots_[index].peer =
      std::make_unique<peer::Peer>(services, start, config, [this, index] { wake(index); });
  return *slots_[index].peer;
}

void PeerScheduler::remove(queue::PeerId id) {
  RINGFEED_ASSERT(find(id) != nullptr);
  slots_[number(id)].peer.reset();
  slots_[number(id)].due = kNever;
  set_behind(slots_[number(id)], false);
}

peer::Peer* PeerScheduler::find(queue::PeerId id) {
  owner_.check();
  return number(id) < slots_.size() ? slots_[number(id)].peer.get() : nullptr;
}

peer::Peer& PeerScheduler::get(queue::PeerId id) {
  peer::Peer* peer = find(id);
  RINGFEED_ASSERT(peer != nullptr);
  return *peer;
}

void PeerScheduler::receive(const queue::Arrival& arrival) {
  if (arrival.traffic == queue::Traffic::live) lines_arrived_ += arrival.block->slots().count();
  for (const queue::Arrival::Recipient& recipient : arrival.recipients) {
    if (peer::Peer* peer = find(recipient.peer)) peer->receive(arrival, recipient.slots);
  }
}

void PeerScheduler::wake(std::size_t index) {
  if (slots_[index].is_woken) return;
  slots_[index].is_woken = true;
  woken_.push_back(index);
}

void PeerScheduler::wake_due(Instant now) {
  first_due_ = kNever;
  for (std::size_t index = 0; index < slots_.size(); ++index) {
    if (slots_[index].due <= now) {
      wake(index);
    } else {
      first_due_ = std::min(first_due_, slots_[index].due);
    }
  }
}

void PeerScheduler::set_behind(PeerSlot& slot, bool is_behind) {
  if (slot.is_behind) --peers_behind_;
  slot.is_behind = is_behind;
  if (is_behind) ++peers_behind_;
}

Instant PeerScheduler::step() {
  owner_.check();
  clock_.refresh();
  const Instant now = clock_.now();
  const Duration gathered = std::max(std::min(replies_due_, now) - last_step_, Duration::zero());
  limits_.set_busy_time(std::max(now - std::min(busy_since_, now), gathered));
  last_step_ = now;
  if (lines_arrived_ > 0) gatherer_.record({.lines = lines_arrived_}, now);
  lines_arrived_ = 0;
  if (first_due_ <= now) wake_due(now);

  // A peer that is woken during this step gets its turn in the next.
  stepping_.clear();
  stepping_.swap(woken_);
  if (stepping_.size() > 1) {
    for (const std::size_t index : stepping_) {
      if (slots_[index].peer) slots_[index].peer->announce_reads();
    }
    cache_.read_announced(now);
  }
  for (const std::size_t index : stepping_) {
    PeerSlot& slot = slots_[index];
    slot.is_woken = false;
    slot.due = slot.peer ? slot.peer->step() : kNever;
    first_due_ = std::min(first_due_, slot.due);
    set_behind(slot, slot.peer && slot.peer->is_behind());
  }
  // A time that a peer asked for has usually lost its purpose by its next turn, and would only
  // cause a needless wake-up.
  if (woken_.empty() && slots_.size() <= kPeersCheckedForEachTurn * stepping_.size()) {
    first_due_ = kNever;
    for (const PeerSlot& slot : slots_) first_due_ = std::min(first_due_, slot.due);
  }
  queue_.step();
  replies_due_ = now + (peers_behind_ == 0 ? gatherer_.wait_for_replies(now) : Duration::zero());

  busy_since_ = woken_.empty() ? kNever : now;
  return std::min({first_due_, cache_.step(now, peers_behind_ > 0), busy_since_});
}

}  // namespace ringfeed::sender
