#include "feeder/peer/history.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "common/text.h"

namespace ringfeed::peer {
namespace {

constexpr std::string_view kVersion = "1";
constexpr char kBeforeHold = '\n';  // no reply holds one

Duration::rep stored(Instant time) { return to_wall(time).time_since_epoch().count(); }
Instant restored(Duration::rep time) { return from_wall(Instant(Duration(time))); }

}  // namespace

std::string encode_history(const History& history) {
  return fmt::format("{} {} {} {} {} {} {} {} {} {} {} {}{}{}", kVersion, name_of(history.trouble),
                     stored(history.since), stored(history.last_progress),
                     stored(history.last_accepted), stored(history.growing_since),
                     history.growing_from, stored(history.oldest_import),
                     number(history.import_end), stored(history.refusal.time),
                     history.refusal.allowed, history.reason, kBeforeHold, history.hold);
}

History decode_history(std::string_view note) {
  if (take_word(note) != kVersion) return {};
  const auto* kind = std::ranges::find(kTroubleTable, take_word(note), &TroubleKind::name);
  if (kind == kTroubleTable.end()) return {};
  std::array<Duration::rep, 9> numbers{};
  for (Duration::rep& each : numbers) {
    each = parse_integer<Duration::rep>(take_word(note)).value_or(-1);
    if (each < 0) return {};
  }
  const std::size_t hold_at = std::min(note.rfind(kBeforeHold), note.size());
  const auto [since, progress, accepted, growing_since, growing_from, oldest, end, refused,
              allowed] = numbers;
  return {.trouble = kind->trouble,
          .since = restored(since),
          .last_progress = restored(progress),
          .last_accepted = restored(accepted),
          .growing_since = restored(growing_since),
          .growing_from = static_cast<std::uint64_t>(growing_from),
          .oldest_import = restored(oldest),
          .import_end = static_cast<queue::Sequence>(end),
          .reason = std::string(trim(note.substr(0, hold_at))),
          .hold = std::string(trim(note.substr(hold_at))),
          .refusal = {restored(refused), static_cast<std::uint32_t>(allowed)}};
}

}  // namespace ringfeed::peer
