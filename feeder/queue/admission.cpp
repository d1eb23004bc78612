#include "feeder/queue/admission.h"

#include <utility>

namespace ringfeed::queue {

Admission::Admission(Sequence next)
    : next_(slot_of(next) == 0 ? next : sequence_of(chunk_of(next), kChunkSlots)) {}

void Admission::add(const Entry& entry, std::span<const PeerId> peers, Traffic traffic) {
  if (traffic != traffic_ && !block_.slots().empty()) finish_arrival();
  traffic_ = traffic;
  live_entries_ += traffic == Traffic::live ? 1 : 0;
  const Slot slot = slot_of(next_);
  block_.add(slot, entry);
  for (const PeerId peer : peers) {
    if (number(peer) >= slots_.size()) slots_.resize(number(peer) + 1);
    Bitmap& slots = slots_[number(peer)];
    if (slots.empty()) recipients_.push_back(peer);
    slots.set(slot);
  }
  next_ = Sequence{number(next_) + 1};
  if (slot_of(next_) == 0) finish_arrival();
}

Arrivals Admission::take() {
  if (!block_.slots().empty()) finish_arrival();
  return std::exchange(finished_, {});
}

void Admission::finish_arrival() {
  auto arrival = std::make_shared<Arrival>();
  arrival->chunk = chunk_of(Sequence{number(next_) - 1});
  // Copying, unlike moving, allocates no more than is needed, and leaves `block_` its buffer for
  // the next entries.
  arrival->block = std::make_shared<const Block>(block_);
  arrival->traffic = traffic_;
  arrival->live_entries = live_entries_;
  block_.clear();
  arrival->recipients.reserve(recipients_.size());
  for (const PeerId peer : recipients_) {
    arrival->recipients.push_back({peer, std::exchange(slots_[number(peer)], {})});
  }
  recipients_.clear();
  finished_.push_back(std::move(arrival));
}

}  // namespace ringfeed::queue
