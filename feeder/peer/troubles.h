// The kinds of trouble: the reasons for which next to nothing reaches a peer. The status, top, the
// page, JSON, the metrics, the log and `ringfeedctl check` are all drawn from the table below. So a
// new kind needs its row here, and the code that detects it. Any thread may use this.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "common/clock.h"

namespace ringfeed::peer {

enum class Trouble : std::uint8_t {
  none,
  down,
  paused,
  unconfigured,
  deferring,
  rejecting,
  dropping,
  missing,
  failing,  // error replies, lost connections, silence, or articles that cannot be read
  count
};

// What a trouble rests on. That decides whether it still holds when the peer is started again.
enum class Evidence {
  settings,     // the configuration, or an operator's command
  connections,  // it holds until a connection is ready
  backlog,      // it holds, if there is still a backlog, until an article gets through
  outcomes      // it holds until an article gets through
};

struct TroubleKind {
  Trouble trouble{};
  std::string_view name;
  std::string_view phrase;  // follows "the peer"
  std::string_view advice;  // PEER stands for the peer's name
  Evidence evidence{};
  Duration report_after{};  // a shorter spell is not worth a line in the nightly mail
};

inline constexpr std::array<TroubleKind, static_cast<std::size_t>(Trouble::count)> kTroubleTable{{
    {Trouble::none, "none"},
    {Trouble::down, "down", "is down", "'ringfeedctl probe PEER' shows how far a connection gets",
     Evidence::connections, 1min},
    {Trouble::paused, "paused", "is paused by the operator",
     "'ringfeedctl resume PEER' ends the pause", Evidence::settings, 5min},
    {Trouble::unconfigured, "unconfigured", "is not in the configuration",
     "add it and reload; if it was renamed, run 'ringfeedctl queue move PEER NEW-NAME'; to give "
     "up, 'ringfeedctl queue drop PEER --all'",
     Evidence::settings, 5s},
    // innd defers everything while its nightly jobs pause it.
    {Trouble::deferring, "deferring", "defers nearly everything",
     "the articles are kept; if this lasts, ask the peer's operator", Evidence::backlog, 5min},
    {Trouble::rejecting, "rejecting", "rejects nearly everything",
     "ask the peer's operator, and 'ringfeedctl pause PEER' keeps the articles meanwhile",
     Evidence::outcomes, 5s},
    {Trouble::dropping, "dropping", "gets nearly nothing, as its articles are dropped",
     "check the peer's keys; 'ringfeedctl resend' queues the articles again", Evidence::outcomes,
     5s},
    {Trouble::missing, "missing", "gets nearly nothing, as its articles are missing",
     "check news-spool, and whether the backlog is older than the spool's retention",
     Evidence::outcomes, 5s},
    {Trouble::failing, "failing", "gets nearly nothing",
     "run 'ringfeedctl probe PEER'; after a cure, 'queue requeue' returns what was set aside",
     Evidence::backlog, 1min},
}};

static_assert(
    [] {
      for (std::size_t row = 0; row < kTroubleTable.size(); ++row) {
        if (static_cast<std::size_t>(kTroubleTable[row].trouble) != row) return false;
      }
      return true;
    }(),
    "each trouble needs its row, in the order of the enum");

// All but `none`.
inline constexpr auto kTroubles = std::span(kTroubleTable).subspan<1>();

constexpr const TroubleKind& kind_of(Trouble trouble) {
  return kTroubleTable[static_cast<std::size_t>(trouble)];
}
constexpr std::string_view name_of(Trouble trouble) { return kind_of(trouble).name; }

}  // namespace ringfeed::peer
