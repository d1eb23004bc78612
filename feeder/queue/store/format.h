// The queue's tables, keys and records, in format 1. Times are microseconds since 1970, by the
// queue's clock. A *sealed* value ends in a checksum, the low 32 bits of XXH3. Sizes are in bits.
//
//   meta     Under `version`, the format version in decimal. Under `next`, the next sequence,
//            sealed.
//   peers    By peer (32): its Totals, which count waiting, retrying and set-aside articles (64
//            each), and then its name; sealed.
//   chunks   By chunk (64): the entries, as the bytes of a Block.
//   holders  By chunk: a Bitmap of the stored entries, then the peers that are owed any; sealed.
//   waiting  By peer and chunk: a Bitmap (256) of the entries that wait for that peer; sealed.
//   retries  By peer, due time and sequence: a RetryHistory, which is the first failure (64), the
//            tries (32) and the proven failures (32), and then a copy of the entry; sealed. A
//            negative first failure is the time since which the article has been unreadable,
//            negated.
//   aside    By peer and sequence: a time (64), the entry's length (64), a copy of the entry, and
//            the reason; sealed.
//   damaged  By `c`, `b` or `r` and then the key of a chunk, bitmap or retry: the record that
//            failed its checksum, as it was found.
//   notes    By text: what other parts of the feeder keep here. These are read positions, fragments
//            of cut lines, the clock, each peer's history and a copy of its name, the problems that
//            have been logged, the ranges of resent articles, the funnel files, and which peers are
//            paused, configured or never configured.
//
// An entry is its own checksum (32), the arrival time (64), the lengths of its location (16) and
// message-id (8), its slot (8), flags (8), and then the location and the message-id.
//
// Keys are big-endian so that they sort. Values are in the machine's byte order, like LMDB's own
// pages. Released queues must stay readable, so a change here, or to a struct that is stored, needs
// a new format version. Any thread may call these functions.
#pragma once

#include <algorithm>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>

#include "common/lmdb/environment.h"
#include "feeder/queue/changes.h"

namespace ringfeed::queue {

inline constexpr unsigned kFormatVersion = 1;

// How many articles a peer has in each state. They are kept up to date by each commit, so that
// nobody has to count rows.
struct Totals {
  std::uint64_t waiting = 0;
  std::uint64_t retrying = 0;
  std::uint64_t aside = 0;

  std::uint64_t backlog() const { return waiting + retrying; }
  std::uint64_t all() const { return backlog() + aside; }
};

namespace format {

struct Tables {
  lmdb::Table meta, peers, chunks, holders, waiting, retries, aside, damaged, notes;
};

inline constexpr std::string_view kVersionKey = "version";
inline constexpr std::string_view kNextKey = "next";

// Each peer's name is also kept as a note, so that one bad page cannot take both copies.
inline constexpr std::string_view kNamePrefix = "peer-name/";
inline std::string name_note(PeerId peer) {
  return std::string(kNamePrefix) + std::to_string(number(peer));
}

template <class Integer>
void append_key(std::string& key, Integer value) {
  for (int shift = 8 * sizeof value - 8; shift >= 0; shift -= 8) {
    key += static_cast<char>(value >> shift);
  }
}

// The key made of these ids, in order.
template <class... Ids>
std::string key(Ids... ids) {
  std::string bytes;
  (append_key(bytes, number(ids)), ...);
  return bytes;
}

inline std::string key(PeerId peer, RetryKey retry) {
  std::string bytes = key(peer);
  append_key(bytes, retry.due.time_since_epoch().count());
  return bytes + key(retry.sequence);
}

// The number at `offset` in a key; bytes past its end are left out.
inline std::uint64_t key_part(std::string_view key, std::size_t offset, std::size_t size = 8) {
  std::uint64_t value = 0;
  for (const char byte : key.substr(std::min(offset, key.size()), size)) {
    value = value << 8 | static_cast<unsigned char>(byte);
  }
  return value;
}

// For the keys of `peers`, `waiting`, `retries` and `aside`, which all start with the peer.
inline PeerId peer_in(std::string_view key) { return static_cast<PeerId>(key_part(key, 0, 4)); }

inline RetryKey retry_in(std::string_view key) {
  return {Instant(Duration(key_part(key, 4))), Sequence{key_part(key, 12)}};
}

// A sealed value is a head of fixed size, a tail of any length, and a checksum of both.
template <class Head>
struct Record {
  Head head;
  std::string_view tail;
};

template <class Head>
std::string seal(const Head& head, std::string_view tail = {}) {
  std::string bytes(reinterpret_cast<const char*>(&head), sizeof head);
  bytes += tail;
  const std::uint32_t sum = checksum(bytes);
  return bytes.append(reinterpret_cast<const char*>(&sum), sizeof sum);
}

// Nothing if the value is absent or damaged. The tail points into `value`.
template <class Head>
std::optional<Record<Head>> unseal(std::optional<std::string_view> value) {
  std::uint32_t sum = 0;
  if (!value || value->size() < sizeof(Head) + sizeof sum) return std::nullopt;
  const std::string_view body = value->substr(0, value->size() - sizeof sum);
  std::memcpy(&sum, body.data() + body.size(), sizeof sum);
  if (sum != checksum(body)) return std::nullopt;
  Record<Head> record{{}, body.substr(sizeof(Head))};
  std::memcpy(static_cast<void*>(&record.head), body.data(), sizeof(Head));
  return record;
}

// Which entries a chunk stores, and which peers are waiting for any of them. It lets a commit tell
// whether the chunk is still needed without looking at every peer.
struct Holders {
  Bitmap stored;
  std::vector<PeerId> peers;  // sorted

  static std::optional<Holders> decode(std::optional<std::string_view> value) {
    const auto record = unseal<Bitmap>(value);
    if (!record) return std::nullopt;
    Holders holders{record->head, std::vector<PeerId>(record->tail.size() / sizeof(PeerId))};
    record->tail.copy(reinterpret_cast<char*>(holders.peers.data()),
                      holders.peers.size() * sizeof(PeerId));
    return holders;
  }

  std::string encode() const {
    return seal(stored,
                {reinterpret_cast<const char*>(peers.data()), peers.size() * sizeof(PeerId)});
  }

  // Adds the peer if it `holds` entries of the chunk, and otherwise removes it.
  void set(PeerId peer, bool holds) {
    const auto position = std::lower_bound(peers.begin(), peers.end(), peer);
    const bool held = position != peers.end() && *position == peer;
    if (holds && !held) peers.insert(position, peer);
    if (!holds && held) peers.erase(position);
  }
};

// The tail is the entry and then the reason.
struct AsideHead {
  Instant time;
  std::uint64_t entry_size;
};

// Nothing if the row is damaged.
inline std::optional<Aside> decode_aside(lmdb::Row row) {
  const auto record = unseal<AsideHead>(row.value);
  if (!record || record->head.entry_size > record->tail.size()) return std::nullopt;
  return Aside{Sequence{key_part(row.key, sizeof(PeerId))}, record->head.time,
               std::string(record->tail.substr(record->head.entry_size)),
               std::string(record->tail.substr(0, record->head.entry_size))};
}

}  // namespace format
}  // namespace ringfeed::queue
