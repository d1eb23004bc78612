// Drops the articles that backlog-limit, max-age and no-backlog say to drop. It needs no
// connection, since a peer that is down is the one whose backlog grows. It belongs to the peer's
// sender thread.
//
// A trim starts when the backlog passes its high-water mark, and drops the oldest articles until
// the backlog is within backlog-limit. Those must first be read from the store, so a trim can last
// for many steps. Fresh articles and those in progress count towards the limit, but are never
// dropped for it.
#pragma once

#include <optional>
#include <string_view>

#include "feeder/peer/outcome_policy.h"
#include "feeder/route/subscription.h"

namespace ringfeed::peer {

class BacklogLimits {
 public:
  BacklogLimits(const config::PeerSettings& settings, const CachedClock& clock, Schedule& schedule,
                OutcomePolicy& outcomes, BacklogSize& size)
      : settings_(settings), clock_(clock), schedule_(schedule), outcomes_(outcomes), size_(size) {}

  // Call it before the schedule receives the articles.
  void record_arrival(const queue::Block& block, const queue::Bitmap& slots);

  // For an article that is about to be offered.
  route::DropReason reason_to_drop(const Delivery& delivery) const;

  // Starts or continues a trim, if one is due.
  void trim();
  bool is_trimming() const;

  // Drops what has expired. `is_feeding` says that the peer has a connection that is ready.
  // Returns when the next article expires.
  Instant drop_expired(bool is_feeding);

 private:
  bool has_droppable();
  std::optional<Place> place_of_oldest();

  const config::PeerSettings& settings_;
  const CachedClock& clock_;
  Schedule& schedule_;
  OutcomePolicy& outcomes_;
  BacklogSize& size_;
  std::optional<ByteSize> trimming_from_;  // the largest size since the trim began
};

}  // namespace ringfeed::peer
