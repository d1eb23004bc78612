#include "feeder/queue/resent_ranges.h"

#include <gtest/gtest.h>

#include <array>

#include "feeder/queue/admission.h"

namespace ringfeed::queue {
namespace {

TEST(ResentRanges, TheNotesTellEachResentArticleAndNoOther) {
  const std::pair<Traffic, int> runs[] = {{Traffic::live, 3},
                                          {Traffic::resend, 600},
                                          {Traffic::unguarded_resend, 2},
                                          {Traffic::import, 1},
                                          {Traffic::resend, 1}};
  Admission admission{Sequence{}};
  std::vector<Traffic> expected;
  for (const auto& [traffic, count] : runs) {
    expected.insert(expected.end(), count, traffic);
    for (int i = 0; i < count; ++i) admission.add({"file", "<a@b>"}, std::array{PeerId{}}, traffic);
  }
  ResentRanges running;
  std::map<std::string, std::string> notes;
  for (const auto& arrival : admission.take()) {
    if (!is_resend(arrival->traffic)) continue;
    const auto [key, value] = running.add(*arrival);
    notes[key] = value;
  }

  EXPECT_EQ(notes.size(), 3U);
  const ResentRanges restarted(notes);
  for (std::uint64_t i = 0; i < expected.size(); ++i) {
    const auto traffic = is_resend(expected[i]) ? std::optional(expected[i]) : std::nullopt;
    EXPECT_EQ(running.find(Sequence{i}), traffic) << i;
    EXPECT_EQ(restarted.find(Sequence{i}), traffic) << i;
  }
}

}  // namespace
}  // namespace ringfeed::queue
