#include "feeder/peer/backlog_limits.h"

#include <algorithm>
#include <array>

#include "common/log.h"

namespace ringfeed::peer {
namespace {

constexpr std::string_view kOverLimit = "the backlog passed its limit";
constexpr std::array kDroppablePlaces{Place::old, Place::retries, Place::requeued, Place::suspects};

}  // namespace

void BacklogLimits::record_arrival(const queue::Block& block, const queue::Bitmap& slots) {
  if (schedule_.size() == 0) size_.record_empty();
  size_.add(block, slots);
  if (trimming_from_) trimming_from_ = std::max(*trimming_from_, size_.value());
}

route::DropReason BacklogLimits::reason_to_drop(const Delivery& delivery) const {
  if (delivery.was_stored && is_trimming()) return kOverLimit;
  if (settings_.max_age == 0s && !settings_.no_backlog) return std::nullopt;
  const Expiry expiry = outcomes_.expiry_of(delivery.item.entry(), delivery.was_stored);
  if (expiry.time > clock_.now()) return std::nullopt;
  return expiry.reason;
}

// Each place is roughly in order of age, so only its front is looked at. An article that has
// expired further back is dropped when it reaches the front.
Instant BacklogLimits::drop_expired(bool is_feeding) {
  if (settings_.max_age == 0s && !settings_.no_backlog) return kNever;
  Instant next = kNever;
  for (const Place place : kDroppablePlaces) {
    const bool is_backlog = place != Place::requeued || !is_feeding;
    while (const std::optional<queue::Item> item = schedule_.front(place)) {
      const Expiry expiry = outcomes_.expiry_of(item->entry(), is_backlog);
      if (expiry.time > clock_.now()) {
        next = std::min(next, expiry.time);
        break;
      }
      outcomes_.conclude(schedule_.take_front(place), Outcome::dropped, expiry.reason);
    }
  }
  return next;
}

bool BacklogLimits::is_trimming() const {
  return trimming_from_ && settings_.backlog_limit.bytes > 0 &&
         size_.exceeds(settings_.backlog_limit);
}

void BacklogLimits::trim() {
  if (settings_.backlog_limit.bytes == 0) return;
  if (!trimming_from_) {
    if (!size_.exceeds(settings_.backlog_trim_above) || !has_droppable()) return;
    trimming_from_ = size_.value();
  }
  while (is_trimming() && has_droppable()) {
    // A retry is read from the store only once it is due, and retries are usually the oldest.
    schedule_.make_retries_due();
    const std::optional<Place> oldest = place_of_oldest();
    if (!oldest) return;
    outcomes_.conclude(schedule_.take_front(*oldest), Outcome::dropped, kOverLimit);
  }
  // innreport counts this line, and takes the peer's name from the path.
  log::notice("ME file backlog/{}.output shrunk from {} to {}", settings_.name,
              trimming_from_->bytes, size_.value().bytes);
  trimming_from_.reset();
}

bool BacklogLimits::has_droppable() {
  return schedule_.has_unread_old() || schedule_.has_unread_retries() ||
         std::ranges::any_of(kDroppablePlaces,
                             [this](Place place) { return schedule_.front(place).has_value(); });
}

// Returns nothing while an article that may be older is still to be read from the store.
std::optional<Place> BacklogLimits::place_of_oldest() {
  if (schedule_.has_unread_old()) return std::nullopt;
  const bool awaits_retries = !schedule_.front(Place::retries) && schedule_.has_unread_retries();
  if (schedule_.front(Place::old) && awaits_retries) return std::nullopt;

  std::optional<Place> oldest;
  queue::Sequence lowest = queue::kEndOfQueue;
  for (const Place place : kDroppablePlaces) {
    const std::optional<queue::Item> item = schedule_.front(place);
    if (item && item->sequence() < lowest) {
      lowest = item->sequence();
      oldest = place;
    }
  }
  return oldest;
}

}  // namespace ringfeed::peer
