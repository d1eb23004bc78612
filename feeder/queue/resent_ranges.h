// Which of the queue's articles have come from `ringfeedctl resend`. They arrive in long runs, so
// each run is a range of sequences, and has a note in the queue:
//
//   "resent/FROM"  ->  "TO KIND"
//
// The entries themselves are like any other, so a release that does not know these notes still
// sends the articles. This is a plain value.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "feeder/queue/changes.h"

namespace ringfeed::queue {

class ResentRanges {
 public:
  static constexpr std::string_view kNotePrefix = "resent/";

  struct Range {
    Sequence from{};
    Sequence to{};  // one past the last
    Traffic traffic = Traffic::resend;
  };
  // Nothing if it is not such a note.
  static std::optional<Range> decode(std::string_view key, std::string_view value);

  ResentRanges() = default;
  explicit ResentRanges(const std::map<std::string, std::string>& notes);

  // The arrival must be of a resend. Returns the key and the value of the note that covers it.
  std::pair<std::string, std::string> add(const Arrival& arrival);

  // The article's traffic, if it has been resent.
  std::optional<Traffic> find(Sequence sequence) const {
    const auto range = by_end_.upper_bound(sequence);
    if (range == by_end_.end() || sequence < range->second.from) return std::nullopt;
    return range->second.traffic;
  }

 private:
  std::map<Sequence, Range> by_end_;
};

}  // namespace ringfeed::queue
