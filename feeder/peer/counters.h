// What is counted for each peer, and the names under which every report shows it. Any thread may
// use this.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "common/size.h"
#include "feeder/nntp/outcome.h"

namespace ringfeed::peer {

using nntp::Outcome;

// They count from the start of the process. kCounterFields says what each means.
struct Counters {
  std::uint64_t received = 0, offered = 0;
  std::uint64_t accepted = 0, refused = 0, rejected = 0, missing = 0, dropped = 0, set_aside = 0;
  std::uint64_t accsize = 0, rejsize = 0;
  std::uint64_t deferred = 0, requeued = 0, spooled = 0, unspooled = 0, zero_copy = 0;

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

struct CounterField {
  std::uint64_t Counters::*member;
  std::string_view name;  // in JSON and the daily totals; innfeed's word, where it has one
  std::string_view meaning;
  std::string_view metric = name;  // between "ringfeed_" and "_total"
};

inline constexpr std::array<CounterField, 15> kCounterFields{{
    {&Counters::received, "received", "Articles handed over for the peer."},
    {&Counters::offered, "offered", "Offers made, repeated ones included."},
    {&Counters::accepted, "accepted", "Articles that the peer took."},
    {&Counters::refused, "refused", "Articles that the peer did not want sent."},
    {&Counters::rejected, "rejected", "Articles that the peer was sent and turned down."},
    {&Counters::missing, "missing", "Articles that were no longer in the spool."},
    {&Counters::dropped, "dropped", "Articles dropped by a setting or by the operator."},
    {&Counters::set_aside, "set_aside", "Articles set aside after repeated failures."},
    {&Counters::accsize, "accsize", "Size of the accepted articles.", "accepted_bytes"},
    {&Counters::rejsize, "rejsize", "Size of the rejected articles.", "rejected_bytes"},
    // This includes refusals that our own reservation may have caused.
    {&Counters::deferred, "deferred", "Offers that the peer asked to have again later."},
    {&Counters::requeued, "requeued", "Offers left unanswered when a connection ended."},
    {&Counters::spooled, "spooled", "Articles left to the backlog rather than sent fresh."},
    {&Counters::unspooled, "unspooled", "Articles taken from the backlog."},
    {&Counters::zero_copy, "zero_copy", "Articles sent with no copy made for the peer."},
}};
static_assert(sizeof(Counters) == kCounterFields.size() * sizeof(std::uint64_t),
              "a new counter needs its row here");

}  // namespace ringfeed::peer
