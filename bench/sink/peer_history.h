// One peer's history and counts: decides each offer, and remembers what it decided.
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
  std::uint64_t bodies = 0;
  std::uint64_t deferred = 0;
  std::uint64_t repeated = 0;  // offers of an article that already had its outcome
  std::uint64_t accepted_bytes = 0;
  std::uint64_t socket_bytes = 0;  // as received, before TLS and inflation
  std::uint64_t connections = 0;
  Instant first_offer = kNever;
  Instant last_outcome{};  // when its reply is due to leave

  std::uint64_t outcomes() const { return accepted + refused + rejected; }
  SinkCounts& operator+=(const SinkCounts& other);
};

enum class OfferDecision { wanted, later, unwanted };
enum class Milestone { first_offer, outcome };

class PeerHistory {
 public:
  // Hears of generated articles only.
  using Observer = std::function<void(Serial, Milestone, Instant)>;

  explicit PeerHistory(Behaviour behaviour);

  OfferDecision offer(std::string_view id, Instant now);
  // Whether the article is accepted.
  bool deliver(std::string_view id, std::uint64_t bytes, Instant now);

  void observe(Observer observer) { observer_ = std::move(observer); }
  bool has_accepted(Serial serial) const;
  const Behaviour& behaviour() const { return behaviour_; }
  SinkCounts& counts() { return counts_; }
  const SinkCounts& counts() const { return counts_; }

 private:
  enum class ArticleState : std::uint8_t { unseen, offered, declined, accepted };
  struct HistoryEntry {
    ArticleState* state;
    std::uint64_t hash;
    std::optional<Serial> serial;
    bool is_new = false;
  };

  HistoryEntry find_or_add(std::string_view id, Instant now);
  void record_outcome(const HistoryEntry& article, ArticleState state, std::uint64_t& counter,
                      Instant now);

  Behaviour behaviour_;
  std::uint64_t salt_;
  SinkCounts counts_;
  Observer observer_;
  std::vector<ArticleState> generated_;
  std::unordered_map<std::uint64_t, ArticleState> foreign_;  // by hash of the id
};

}  // namespace ringfeed::sink
