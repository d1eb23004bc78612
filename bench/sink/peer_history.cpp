#include "bench/sink/peer_history.h"

#include <xxhash.h>

#include <algorithm>

namespace ringfeed::sink {
namespace {

// Each decision reads its own 20 bits of the article's hash, so that the decisions are independent.
// The value is the position of those bits.
enum class HashField { accept = 0, defer = 20, reject = 40 };

// True for `percent` per cent of all hashes.
bool falls_within(std::uint64_t hash, HashField field, double percent) {
  constexpr std::uint32_t kValues = 1U << 20;
  const auto value = static_cast<std::uint32_t>(hash >> static_cast<int>(field)) % kValues;
  return value < percent * (kValues / 100.0);
}

}  // namespace

SinkCounts& SinkCounts::operator+=(const SinkCounts& other) {
  for (const auto field :
       {&SinkCounts::distinct, &SinkCounts::accepted, &SinkCounts::refused, &SinkCounts::rejected,
        &SinkCounts::checks, &SinkCounts::bodies, &SinkCounts::deferred, &SinkCounts::repeated,
        &SinkCounts::accepted_bytes, &SinkCounts::socket_bytes, &SinkCounts::connections}) {
    this->*field += other.*field;
  }
  first_offer = std::min(first_offer, other.first_offer);
  last_outcome = std::max(last_outcome, other.last_outcome);
  return *this;
}

PeerHistory::PeerHistory(Behaviour behaviour)
    : behaviour_(std::move(behaviour)),
      salt_(XXH3_64bits(behaviour_.name.data(), behaviour_.name.size())) {}

OfferDecision PeerHistory::offer(std::string_view id, Instant now) {
  ++counts_.checks;
  const HistoryEntry article = find_or_add(id, now);
  if (*article.state != HistoryState::offered) {
    ++counts_.repeated;
    return OfferDecision::unwanted;
  }
  if (article.is_new && falls_within(article.hash, HashField::defer, behaviour_.defer_percent)) {
    ++counts_.deferred;
    return OfferDecision::later;
  }
  if (falls_within(article.hash, HashField::accept, behaviour_.accept_percent)) {
    return OfferDecision::wanted;
  }
  record_outcome(article, HistoryState::declined, counts_.refused, now);
  return OfferDecision::unwanted;
}

bool PeerHistory::deliver(std::string_view id, std::uint64_t bytes, Instant now) {
  ++counts_.bodies;
  const HistoryEntry article = find_or_add(id, now);
  if (*article.state != HistoryState::offered) {
    ++counts_.repeated;
    return false;
  }
  if (!falls_within(article.hash, HashField::accept, behaviour_.accept_percent) ||
      falls_within(article.hash, HashField::reject, behaviour_.reject_percent)) {
    record_outcome(article, HistoryState::declined, counts_.rejected, now);
    return false;
  }
  counts_.accepted_bytes += bytes;
  record_outcome(article, HistoryState::accepted, counts_.accepted, now);
  return true;
}

bool PeerHistory::has_accepted(Serial serial) const {
  return serial < generated_.size() && generated_[serial] == HistoryState::accepted;
}

PeerHistory::HistoryEntry PeerHistory::find_or_add(std::string_view id, Instant now) {
  HistoryEntry article{.serial = serial_of(id)};
  if (article.serial) {
    const Serial serial = *article.serial;
    if (serial >= generated_.size()) generated_.resize(serial + serial / 2 + 1024);
    article.state = &generated_[serial];
    article.hash = scramble(salt_ + serial);
  } else {
    article.hash = XXH3_64bits_withSeed(id.data(), id.size(), salt_);
    article.state = &foreign_[article.hash];
  }
  if (*article.state == HistoryState::unseen) {
    *article.state = HistoryState::offered;
    article.is_new = true;
    if (counts_.distinct == 0) counts_.first_offer = now;
    ++counts_.distinct;
    if (observer_ && article.serial) observer_(*article.serial, Milestone::first_offer, now);
  }
  return article;
}

void PeerHistory::record_outcome(const HistoryEntry& article, HistoryState state,
                                 std::uint64_t& counter, Instant now) {
  *article.state = state;
  ++counter;
  counts_.last_outcome = now + behaviour_.delay;
  if (observer_ && article.serial) {
    observer_(*article.serial, Milestone::outcome, counts_.last_outcome);
  }
}

}  // namespace ringfeed::sink
