// What one simulated peer remembers: it decides each offer, records the decision, and keeps the
// counts. All of the peer's connections share it. Used by the sink's thread only.
//
// Feeders can be compared only if each meets the same peer. So whether an article is wanted,
// deferred or rejected follows from a hash of its message-id and the peer's name, and not from the
// order or the time of the offers. An article has at most one outcome; after that, an offer of it
// is refused and a copy of it is rejected, and either counts as `repeated`.
//
// A generated article (see serial.h) costs one byte in an array. Any other article is kept in a
// hash table, by a 64-bit hash of its id.
#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "bench/sink/behaviour.h"
#include "bench/sink/serial.h"

namespace ringfeed::sink {

struct SinkCounts {
  // Each message-id counts once in `distinct`, and at most once among the three outcomes.
  std::uint64_t distinct = 0;
  std::uint64_t accepted = 0;
  std::uint64_t refused = 0;
  std::uint64_t rejected = 0;

  std::uint64_t checks = 0;  // CHECK and IHAVE commands
  std::uint64_t bodies = 0;  // articles received in full
  std::uint64_t deferred = 0;
  std::uint64_t repeated = 0;  // offers of an article that already had its outcome
  std::uint64_t accepted_bytes = 0;
  std::uint64_t socket_bytes = 0;  // as received, before TLS and inflation
  std::uint64_t connections = 0;
  Instant first_offer = kNever;
  Instant last_outcome{};  // when the reply is due to be sent, after the peer's delay

  std::uint64_t outcomes() const { return accepted + refused + rejected; }
  SinkCounts& operator+=(const SinkCounts& other);
};

enum class OfferDecision { wanted, later, unwanted };
enum class Milestone { first_offer, outcome };

class PeerHistory {
 public:
  // Is told when an article is first offered and when it has its outcome. It is called for
  // generated articles only.
  using Observer = std::function<void(Serial, Milestone, Instant)>;

  explicit PeerHistory(Behaviour behaviour);

  // Decides a CHECK or an IHAVE. Only the first offer of an article can be deferred.
  OfferDecision offer(std::string_view id, Instant now);
  // Records an article of `bytes` bytes that was received in full. Returns whether it is accepted.
  bool deliver(std::string_view id, std::uint64_t bytes, Instant now);

  void observe(Observer observer) { observer_ = std::move(observer); }
  bool has_accepted(Serial serial) const;
  const Behaviour& behaviour() const { return behaviour_; }
  SinkCounts& counts() { return counts_; }
  const SinkCounts& counts() const { return counts_; }

 private:
  // `offered` means that the article has no outcome yet, and `declined` that it was refused or
  // rejected.
  enum class HistoryState : std::uint8_t { unseen, offered, declined, accepted };
  struct HistoryEntry {
    HistoryState* state;  // valid until the next find_or_add()
    std::uint64_t hash;
    std::optional<Serial> serial;
    bool is_new = false;  // the peer had not seen the article before
  };

  HistoryEntry find_or_add(std::string_view id, Instant now);
  void record_outcome(const HistoryEntry& article, HistoryState state, std::uint64_t& counter,
                      Instant now);

  Behaviour behaviour_;
  std::uint64_t salt_;
  SinkCounts counts_;
  Observer observer_;
  std::vector<HistoryState> generated_;                      // by serial number
  std::unordered_map<std::uint64_t, HistoryState> foreign_;  // by hash of the id
};

}  // namespace ringfeed::sink
