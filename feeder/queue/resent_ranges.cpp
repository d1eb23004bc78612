#include "feeder/queue/resent_ranges.h"

#include <fmt/format.h>

#include "common/result.h"
#include "common/text.h"

namespace ringfeed::queue {
namespace {

constexpr std::string_view kGuarded = "guarded";
constexpr std::string_view kUnguarded = "unguarded";

}  // namespace

std::optional<ResentRanges::Range> ResentRanges::decode(std::string_view key,
                                                        std::string_view value) {
  if (!key.starts_with(kNotePrefix)) return std::nullopt;
  const auto from = parse_integer<std::uint64_t>(key.substr(kNotePrefix.size()));
  const auto to = parse_integer<std::uint64_t>(take_word(value));
  if (!from || !to) return std::nullopt;
  return Range{Sequence{*from}, Sequence{*to},
               take_word(value) == kUnguarded ? Traffic::unguarded_resend : Traffic::resend};
}

ResentRanges::ResentRanges(const std::map<std::string, std::string>& notes) {
  for (const auto& [key, value] : notes) {
    if (const auto range = decode(key, value)) by_end_[range->to] = *range;
  }
}

std::pair<std::string, std::string> ResentRanges::add(const Arrival& arrival) {
  RINGFEED_ASSERT(is_resend(arrival.traffic));
  Range range{sequence_of(arrival.chunk, arrival.block->slots().lowest()), arrival.end(),
              arrival.traffic};
  const auto before = by_end_.find(range.from);
  if (before != by_end_.end() && before->second.traffic == range.traffic) {
    range.from = before->second.from;
    by_end_.erase(before);
  }
  by_end_[range.to] = range;
  return {fmt::format("{}{}", kNotePrefix, number(range.from)),
          fmt::format("{} {}", number(range.to),
                      range.traffic == Traffic::resend ? kGuarded : kUnguarded)};
}

}  // namespace ringfeed::queue
