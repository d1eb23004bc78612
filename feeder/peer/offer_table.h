// The articles that one connection has in progress, each under the tag by which the NNTP session
// knows it. It belongs to the peer's sender thread.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "common/bytes.h"
#include "feeder/nntp/session.h"
#include "feeder/peer/delivery.h"

namespace ringfeed::peer {

enum class OfferState : std::uint8_t {
  free,     // the tag is not in use
  unsent,   // the peer owes no answer for it
  checked,  // its CHECK awaits an answer
  sent      // the article itself awaits an answer
};

struct Offer {
  Delivery delivery;
  // It is held between a read from disk and the send. A spliced one is held until its answer, so
  // that the pages in the socket count towards the memory budget.
  SharedBytes article;
  std::uint64_t order = 0;  // rises with each new offer and each command
  std::uint32_t sent_bytes = 0;
  OfferState state = OfferState::free;
  bool needs_routing = false;  // its headers must be read to learn whether the peer gets it
  bool needs_check = false;
  bool is_in_transfer = false;  // it counts towards RejectionGuard::max_in_transfer()
  bool was_wanted = false;      // the peer has answered its CHECK with a yes
};

class OfferTable {
 public:
  std::size_t size() const { return size_; }

  // The reference is valid until the next add().
  Offer& operator[](nntp::Tag tag) { return offers_[static_cast<std::size_t>(tag)]; }

  nntp::Tag add(const Delivery& delivery) {
    const nntp::Tag tag = find_free_tag();
    ++size_;
    (*this)[tag].delivery = delivery;
    (*this)[tag].is_in_transfer = false;
    (*this)[tag].was_wanted = false;
    advance(tag, OfferState::unsent);
    return tag;
  }

  // Changes the state, and makes the offer the last in the order.
  void advance(nntp::Tag tag, OfferState state) {
    ++last_order_;
    (*this)[tag].order = last_order_;
    (*this)[tag].state = state;
  }

  // The result is valid until the next add().
  const Delivery& remove(nntp::Tag tag) {
    Offer& offer = (*this)[tag];
    RINGFEED_ASSERT(offer.state != OfferState::free);
    offer.state = OfferState::free;
    --size_;
    return offer.delivery;
  }

  // Empties the table. The offers come in their order, so the first one that awaits an answer is
  // the one that the peer should have answered next.
  std::vector<Offer> remove_all() {
    std::erase_if(offers_, [](const Offer& offer) { return offer.state == OfferState::free; });
    RINGFEED_ASSERT(offers_.size() == size_);
    std::ranges::sort(offers_, [](const Offer& a, const Offer& b) { return a.order < b.order; });
    size_ = 0;
    next_ = 0;
    return std::exchange(offers_, {});
  }

  // When the oldest article arrived, or kNever if the table is empty.
  Instant first_arrival() const {
    Instant first = kNever;
    for (const Offer& offer : offers_) {
      if (offer.state == OfferState::free) continue;
      first = std::min(first, offer.delivery.item.entry().arrived);
    }
    return first;
  }

 private:
  // Tags are handed out in a circle. Answers come in the same order, so the table is walked in
  // sequence and the processor can prefetch. Reusing the tag that was freed last costs two cache
  // misses for each offer. The circle fits the offers that there are now, and not the most that
  // there have been, so that the tables of many peers stay in the processor's cache.
  nntp::Tag find_free_tag() {
    if (next_ > 2 * size_ && offers_[0].state == OfferState::free) next_ = 0;
    for (;;) {
      if (next_ == offers_.size()) wrap_or_grow();
      const std::size_t index = next_;
      ++next_;
      if (offers_[index].state == OfferState::free) return static_cast<nntp::Tag>(index);
    }
  }

  void wrap_or_grow() {
    const bool is_crowded = 4 * size_ >= 3 * offers_.size();
    if (is_crowded) {
      offers_.resize(offers_.size() * 3 / 2 + 8);
    } else {
      next_ = 0;
    }
  }

  std::vector<Offer> offers_;  // by tag
  std::size_t size_ = 0;
  std::size_t next_ = 0;
  std::uint64_t last_order_ = 0;
};

}  // namespace ringfeed::peer
