// What the peers of one thread share. Time, chance and I/O all come from here, so that a
// simulation can supply its own.
#pragma once

#include <random>

#include "feeder/net/link.h"
#include "feeder/peer/article_cache.h"
#include "feeder/peer/status.h"
#include "feeder/queue/client.h"

namespace ringfeed::peer {

// Each peer's and connection's share of memory, which shrinks as there are more of them.
struct ResourceLimits {
  static ResourceLimits for_load(std::size_t peers, std::size_t connections) {
    connections = std::max<std::size_t>(connections, 1);
    return {{std::clamp<std::size_t>(32 * kMiB / connections, 16 * kKiB, kMiB)},
            std::clamp<std::size_t>(512 * 1024 / connections, 64, 32768),
            std::clamp<std::size_t>(128 * 1024 / std::max<std::size_t>(peers, 1), 256, 8192),
            std::clamp<std::size_t>(4096 / std::max<std::size_t>(peers, 1), 256, 4096)};
  }

  ByteSize unsent;  // on a connection, beyond which no more is read from the spool
  std::size_t window = 0;
  std::size_t read_ahead = 0;  // entries of a backlog

  // Articles that a peer may start before the others have had their turn. Short turns keep busy
  // peers level, so that what one has read is still in the cache for the rest.
  std::size_t turn = 0;
};

using OutcomeListener = std::function<void(std::string_view peer, Outcome outcome,
                                           std::string_view message_id, std::string_view reason)>;

struct Context {
  net::Network& network;
  queue::Client& ledger;
  ArticleCache& articles;
  std::minstd_rand random;
  std::function<Instant()> clock;
  Instant now = clock();  // as of the event in hand
  Duration busy_turn{};   // how long the last turn took, if it left work undone
  ResourceLimits shares = ResourceLimits::for_load(1, 1);
  bool log_missing = false;
  OutcomeListener on_outcome;  // may be empty

  // Long turns are cheaper, but a peer that keeps up would wait through one for each article. So
  // while there is such a peer, turns are short.
  Instant brisk_until{};
  std::size_t turn() const { return now < brisk_until ? 96 : shares.turn; }
  ByteSize unsent() const {
    return now < brisk_until ? std::min(shares.unsent, ByteSize{96 * kKiB}) : shares.unsent;
  }

  void refresh_time() { now = clock(); }
};

}  // namespace ringfeed::peer
