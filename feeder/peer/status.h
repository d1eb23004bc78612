// What a peer tells the operator about itself. These are plain values: the peer fills them in on
// its sender thread, and the reports get copies.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/clock.h"
#include "common/size.h"
#include "feeder/nntp/outcome.h"
#include "feeder/peer/latency.h"

namespace ringfeed::peer {

using nntp::Outcome;

// They count from the start of the process. The names are those of innfeed's log.
struct Counters {
  std::uint64_t received = 0;  // queued for this peer
  std::uint64_t offered = 0;
  std::uint64_t accepted = 0;
  std::uint64_t refused = 0;
  std::uint64_t rejected = 0;
  std::uint64_t missing = 0;
  std::uint64_t dropped = 0;
  std::uint64_t set_aside = 0;
  std::uint64_t accsize = 0;
  std::uint64_t rejsize = 0;
  std::uint64_t deferred = 0;   // also refusals that our own reservation may have caused
  std::uint64_t requeued = 0;   // unanswered when a connection ended
  std::uint64_t spooled = 0;    // left to the backlog rather than sent fresh
  std::uint64_t unspooled = 0;  // taken from the backlog
  std::uint64_t zero_copy = 0;  // articles sent with no copy made for this peer

  void add(Outcome outcome) {
    switch (outcome) {
      case Outcome::accepted:
        ++accepted;
        break;
      case Outcome::refused:
        ++refused;
        break;
      case Outcome::rejected:
        ++rejected;
        break;
      case Outcome::missing:
        ++missing;
        break;
      case Outcome::dropped:
        ++dropped;
        break;
      case Outcome::set_aside:
        ++set_aside;
        break;
    }
  }

  void add_bytes(Outcome outcome, ByteSize sent) {
    if (outcome == Outcome::accepted) accsize += sent.bytes;
    if (outcome == Outcome::rejected) rejsize += sent.bytes;
  }

  std::uint64_t outcomes() const {
    return accepted + refused + rejected + missing + dropped + set_aside;
  }
};

enum class PeerState { idle, connecting, feeding, down, paused, unconfigured };
enum class OfferMode { unknown, check, no_check, ihave, batch };

// Why next to nothing reaches the peer. The first three are its state. The others say what happens
// to nearly all of its articles; see trouble.h. `failing` is an error reply, a lost connection, no
// reply at all, or an article that cannot be read or is set aside.
enum class Trouble : std::uint8_t {
  none,
  down,
  paused,
  unconfigured,
  deferring,
  rejecting,
  dropping,
  missing,
  failing
};
inline constexpr std::array kTroubles{Trouble::down,      Trouble::paused,    Trouble::unconfigured,
                                      Trouble::deferring, Trouble::rejecting, Trouble::dropping,
                                      Trouble::missing,   Trouble::failing};

struct Reason {
  Trouble kind = Trouble::none;
  std::string text;           // may quote the peer, raw
  std::uint32_t percent = 0;  // of the recent articles that did not get through
};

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
  Duration retry_skew{};       // how much sooner than their stored times retries are due

  Trouble trouble = Trouble::none;
  std::vector<Reason> reasons;  // for the trouble, the commonest first
  std::string_view advice;      // a string literal that says what to do about it
  std::string last_deferral;    // the peer's reply, raw
  std::string spool_error;      // why some of the backlog cannot be read, if that is so

  std::string last_error;  // may quote the peer, raw
  Instant last_error_time{};
  Instant last_progress{};   // the latest outcome, or the start
  Instant last_setback{};    // when an article was last put off for another try
  Instant reserved_until{};  // the peer may hold articles for our unfinished offers until then
  std::string bottleneck;    // what holds the feed back now, in plain words
};

using nntp::name_of;

std::string_view name_of(PeerState state);
std::string_view name_of(OfferMode mode);
std::string_view name_of(Trouble trouble);

// The commonest reason, if the trouble costs articles. The backlog then keeps no sign of it, so it
// must be passed on when the peer is stopped and started again.
std::optional<Reason> lasting_trouble(const PeerStatus& peer);

// The trouble if there is any, and otherwise the state.
std::string_view condition_of(const PeerStatus& peer);

}  // namespace ringfeed::peer
