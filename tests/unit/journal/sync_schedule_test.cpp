#include "feeder/journal/sync_schedule.h"

#include <gtest/gtest.h>

namespace ringfeed::journal {
namespace {

constexpr Instant kFirstWrite{Seconds(1'800'000'000)};

TEST(SyncSchedule, OnlyWhatIsNotSafeFallsDue) {
  SyncSchedule schedule;
  const Instant now = kFirstWrite + 200ms;
  EXPECT_EQ(schedule.due(now), kNever);
  schedule.record_write(100, kFirstWrite);
  schedule.record_write(200, now);

  schedule.record_safe(99);
  EXPECT_EQ(schedule.due(now), kFirstWrite + 450ms);
  schedule.record_safe(100);
  EXPECT_EQ(schedule.due(now), now + 450ms);
  schedule.record_safe(200);
  EXPECT_EQ(schedule.due(now), kNever);
}

TEST(SyncSchedule, AStreamOfWritesDoesNotPutTheFirstOff) {
  SyncSchedule schedule;
  for (int write = 0; write < 400; ++write)
    schedule.record_write(write + 1, kFirstWrite + write * 1ms);
  EXPECT_EQ(schedule.due(kFirstWrite + 400ms), kFirstWrite + 450ms);
  schedule.record_sync();
  EXPECT_EQ(schedule.due(kFirstWrite + 400ms), kNever);
}

TEST(SyncSchedule, AClockThatIsSetBackDoesNotPutItOff) {
  SyncSchedule schedule;
  schedule.record_write(1, kFirstWrite);
  EXPECT_EQ(schedule.due(kFirstWrite - 1h), kFirstWrite - 1h);
}

}  // namespace
}  // namespace ringfeed::journal
