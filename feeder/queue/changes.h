// Everything that can happen to the queue, as data.
//
// A thread collects Changes on its own and then submits them to the Queue, which writes them in one
// transaction. Only a full disk makes it divide them (store/pieces.h). A Changes has no lock, and
// belongs to one thread at a time.
//
// For each peer, a queued article is in one of three states. It is waiting, until it has been
// offered and answered. It is retrying if it is to be offered again at a set time. It is set aside
// if it is kept only for the operator to requeue or drop. An article changes state by a removal and
// an addition in the same Changes.
#pragma once

#include <compare>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "feeder/queue/block.h"

namespace ringfeed::queue {

// Where articles come from. All but the live ones are imports. Those go straight to the backlog, so
// that they never hold up the live feed.
enum class Traffic {
  live,
  import,
  resend,
  unguarded_resend  // with --keep-going
};

constexpr bool is_resend(Traffic traffic) {
  return traffic == Traffic::resend || traffic == Traffic::unguarded_resend;
}

// New entries of one chunk, and the peers that are owed them. It is const once made, and shared
// between threads.
struct Arrival {
  struct Recipient {
    PeerId peer;
    Bitmap slots;
  };

  ChunkId chunk{};
  std::shared_ptr<const Block> block;
  std::vector<Recipient> recipients;
  Traffic traffic = Traffic::live;
  std::uint64_t live_entries = 0;  // all live entries admitted in this run, these included

  // One past its last sequence.
  Sequence end() const { return sequence_of(chunk, block->slots().highest() + 1); }
};

// What has gone wrong with an article at one peer so far.
struct RetryHistory {
  // The time from which the spool has failed to give the article, if that is what it waits for.
  std::optional<Instant> unreadable_since() const {
    if (first_failure >= Instant()) return std::nullopt;
    return Instant(-first_failure.time_since_epoch());
  }
  void set_unreadable_since(Instant time) { first_failure = Instant(-time.time_since_epoch()); }

  // The epoch if it has only been deferred. A failure to read it is stored negated, which earlier
  // releases take for a failure at the peer long ago.
  Instant first_failure{};
  std::uint32_t tries = 0;
  std::uint32_t proven_failures = 0;  // failures that the article itself certainly caused
};

// A peer's retries are stored in the order of this key.
struct RetryKey {
  Instant due{};
  Sequence sequence{};
  auto operator<=>(const RetryKey&) const = default;
};

// An article that has been set aside for one peer.
struct Aside {
  Sequence sequence{};
  Instant time{};
  std::string reason;
  std::string entry;  // from Block::encode_alone(); empty if its record was damaged
};

// Aside::reason for an article whose own record could not be read.
inline constexpr const char* kDamagedRecordReason = "damaged queue record";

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
  struct NewRetry {
    PeerId peer;
    RetryKey key;
    RetryHistory history;
    std::string entry;  // from Block::encode_alone()
  };

  std::map<PeerId, std::string> new_peers;
  std::vector<std::shared_ptr<const Arrival>> arrivals;
  // For entries that are stored already. Only Store::apply() may be given these.
  std::vector<WaitingSlots> waiting_added;
  std::vector<WaitingSlots> waiting_removed;
  std::vector<NewRetry> retries_added;
  std::vector<std::pair<PeerId, RetryKey>> retries_removed;
  std::vector<std::pair<PeerId, Aside>> asides_added;
  std::vector<std::pair<PeerId, Sequence>> asides_removed;
  std::vector<Damage> damage;
  std::map<std::string, std::string> notes;  // an empty value removes the note

  bool empty() const;

  // These record that `peer` waits for this article, or no longer does.
  void add_waiting(PeerId peer, Sequence sequence) { add_slot(waiting_added, peer, sequence); }
  void remove_waiting(PeerId peer, Sequence sequence) { add_slot(waiting_removed, peer, sequence); }

  // Appends changes that happened after these, and leaves `later` empty.
  void absorb(Changes&& later);

  // Forgets every removal, retry and setting aside for `peer`, so that it is owed those articles
  // as before. Its arrivals stay.
  void withdraw(PeerId peer);

 private:
  // Consecutive calls for one peer and one chunk share a bitmap.
  static void add_slot(std::vector<WaitingSlots>& list, PeerId peer, Sequence sequence) {
    if (list.empty() || list.back().peer != peer || list.back().chunk != chunk_of(sequence)) {
      list.push_back({peer, chunk_of(sequence), {}});
    }
    list.back().slots.set(slot_of(sequence));
  }
};

}  // namespace ringfeed::queue
