// What a peer tells the operator about itself. These are plain values: the peer fills them in on
// its sender thread, and the reports get copies.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/clock.h"
#include "feeder/peer/counters.h"
#include "feeder/peer/history.h"
#include "feeder/peer/latency.h"
#include "feeder/peer/reason_tally.h"

namespace ringfeed::peer {

enum class PeerState { idle, connecting, feeding, down, paused, unconfigured };
enum class OfferMode { unknown, check, no_check, ihave, batch };

struct ConnectionStatus {
  std::uint32_t index = 0;
  Instant opened{};  // with `index`, tells one connection from the next
  std::string address;
  std::string tls;  // the version and the cipher, or empty
  bool is_compressed = false;
  std::uint32_t window = 0;
  std::uint32_t in_flight = 0;
  bool is_zero_copy = false;  // as of its last large article
  Counters counters;          // offered, accepted, refused, rejected, accsize and rejsize only
};

// What has become of the articles of --send and resend; see policy/rejection_guard.h.
struct OldNewsStatus {
  std::uint64_t accepted = 0;             // since the peer was last started or told to retry
  std::uint64_t held = 0;                 // a part of the backlog; History::hold has the reason
  std::vector<std::string> rejected_ids;  // those that led to the hold, in this run
};

struct PeerStatus {
  std::string name;
  PeerState state = PeerState::idle;
  OfferMode mode = OfferMode::unknown;
  Counters counters;
  LatencyHistogram latency;
  std::vector<ConnectionStatus> connections;  // those that are ready for offers
  std::uint32_t max_connections = 0;
  Duration round_trip{};  // zero until measured

  std::uint64_t backlog = 0;   // everything with no outcome yet, in flight and retries included
  std::uint64_t retrying = 0;  // of those, how many wait for a timed retry
  std::uint64_t aside = 0;     // how many lie set aside now
  Duration backlog_age{};      // of the oldest
  // Subtract this from the time that is stored with a retry, to learn when it is due.
  Duration retry_skew{};

  OldNewsStatus old_news;

  bool is_falling_behind = false;         // since history.growing_since
  std::optional<Duration> time_to_clear;  // if the backlog is shrinking

  History history;
  Trouble trouble = Trouble::none;
  Instant since{};                 // the start of the trouble, or else the end of the last one
  bool needs_operator = false;     // the peer turns us away, so waiting will not help
  std::vector<Reason> reasons;     // for the trouble, the commonest first
  std::vector<Reason> rejections;  // the reasons that the peer has lately given, likewise
  std::string advice;              // what to do about the trouble
  std::string last_deferral;       // the peer's reply, raw
  std::string spool_error;         // why some of the backlog cannot be read, if that is so

  std::string last_error;  // may quote the peer, raw
  Instant last_error_time{};
  Instant last_setback{};    // when an article was last put off for another try
  Instant reserved_until{};  // the peer may hold articles for our unfinished offers until then
  std::string bottleneck;    // what holds the feed back now, in plain words
};

using nntp::name_of;

std::string_view name_of(PeerState state);
std::string_view name_of(OfferMode mode);

// The commonest reason for the trouble, or empty.
std::string_view reason_of(const PeerStatus& peer);
// Such as "defers nearly everything: 431 busy", to follow "the peer". `reason` may be empty.
std::string explain_trouble(Trouble trouble, std::string_view reason);

// One word: the trouble if there is any, or else "behind", or else the state.
std::string_view condition_of(const PeerStatus& peer);

}  // namespace ringfeed::peer
