// Everything that can happen to the queue, as data. A set of changes is committed whole.
#pragma once

#include <compare>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "feeder/queue/block.h"

namespace ringfeed::queue {

// What is imported beside the live feed is backlog from the start.
enum class Traffic { live, import };

// New entries of one chunk, and the peers that are owed them.
struct Arrival {
  struct Recipient {
    PeerId peer;
    Bitmap slots;
  };

  ChunkId chunk{};
  std::shared_ptr<const Block> block;
  std::vector<Recipient> recipients;
  Traffic traffic = Traffic::live;
  std::uint64_t live_entries = 0;  // how many the live feed has given so far, these included

  Sequence end() const { return sequence_of(chunk, block->slots().highest() + 1); }
};

// What has gone wrong with an article at one peer so far.
struct RetryHistory {
  Instant first_failure{};  // the epoch if it has only been deferred
  std::uint32_t tries = 0;
  std::uint32_t proven_failures = 0;  // failures that were surely its own fault
};

struct RetryKey {
  Instant due{};
  Sequence sequence{};
  auto operator<=>(const RetryKey&) const = default;
};

struct Aside {
  Sequence sequence{};
  Instant time{};
  std::string reason;
  std::string entry;  // from Block::encode_alone(); empty if its record was damaged
};

// A record that failed its checksum. It is kept, for inspection, in a table of its own.
struct Damage {
  enum class Kind : char { chunk = 'c', bitmap = 'b', retry = 'r' };
  Kind kind{};
  std::string key;
  std::string value;
};

struct Changes {
  struct WaitingSlots {
    PeerId peer;
    ChunkId chunk;
    Bitmap slots;
  };
  struct Retry {
    PeerId peer;
    RetryKey key;
    RetryHistory history;
    std::string entry;  // from Block::encode_alone()
  };

  std::map<PeerId, std::string> new_peers;
  std::vector<std::shared_ptr<const Arrival>> arrivals;
  std::vector<WaitingSlots> waiting_removed;
  std::vector<Retry> retries_added;
  std::vector<std::pair<PeerId, RetryKey>> retries_removed;
  std::vector<std::pair<PeerId, Aside>> asides_added;
  std::vector<std::pair<PeerId, Sequence>> asides_removed;
  std::vector<Damage> damage;
  std::map<std::string, std::string> notes;  // an empty value removes the note

  bool empty() const;

  // Moves in changes that happened after these.
  void absorb(Changes&& later);
  // Forgets what has become of one peer's articles, so that it is owed them again.
  void withdraw(PeerId peer);
};

}  // namespace ringfeed::queue
