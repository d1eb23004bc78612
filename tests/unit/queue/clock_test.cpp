#include "feeder/queue/clock.h"

#include "tests/support/queue_fixture.h"

namespace ringfeed::queue {
namespace {

TEST(QueueClock, StartsFromTheWallClockAndThenIgnoresIt) {
  Notes notes;
  EXPECT_EQ(resume_clock(notes, {"boot", 100s, kStart}).now, kStart);
  save_clock(notes, kStart, {"boot", 100s, kStart});
  for (const Duration step : {-48h, 48h}) {
    const ResumedClock clock = resume_clock(notes, {"boot", 130s, kStart + step});
    EXPECT_EQ(clock.now, kStart + 30s);
    EXPECT_FALSE(clock.has_rebooted);
  }
}

TEST(QueueClock, CountsOnlyTheNewUptimeAfterAReboot) {
  Notes notes;
  save_clock(notes, kStart, {"first", 100s, kStart});
  const ResumedClock clock = resume_clock(notes, {"second", 500s, kStart + 24h});
  EXPECT_EQ(clock.now, kStart + 500s);
  EXPECT_TRUE(clock.has_rebooted);
}

}  // namespace
}  // namespace ringfeed::queue
