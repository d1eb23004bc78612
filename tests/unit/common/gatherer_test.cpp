#include "common/gatherer.h"

#include <gtest/gtest.h>

#include <random>

namespace ringfeed {
namespace {

class Gathering : public ::testing::Test {
 protected:
  Gathering() { gatherer.set_limit(5ms); }

  void feed(Duration gap, Gatherer::Batch batch = {}) {
    for (int count = 0; count < 200; ++count) {
      now += gap;
      gatherer.record(batch, now);
    }
  }

  Gatherer gatherer;
  Instant now{Seconds(1'800'000'000)};
};

TEST_F(Gathering, AQuietFeedIsNeverDelayed) {
  EXPECT_EQ(gatherer.wait_for_lines(now), 0ms);
  feed(500ms);
  // Two lines that happen to come close together do not make it busy.
  gatherer.record({}, now + 1ms);
  EXPECT_EQ(gatherer.wait_for_lines(now + 2ms), 0ms);
  EXPECT_EQ(gatherer.wait_for_replies(now + 2ms), 0ms);
}

TEST_F(Gathering, ABusyFeedWaitsWithinTheLimitUntilALull) {
  feed(5ms);
  EXPECT_GT(gatherer.wait_for_lines(now + 1ms), 4ms);
  EXPECT_LT(gatherer.wait_for_lines(now + 1ms), 5ms);
  EXPECT_EQ(gatherer.wait_for_replies(now), 15ms);
  EXPECT_FALSE(gatherer.expects_line_at_once());

  EXPECT_EQ(gatherer.wait_for_replies(now + 15ms), 0ms);
  EXPECT_EQ(gatherer.wait_for_lines(now + 80ms), 0ms);
}

TEST_F(Gathering, LinesAtRandomMomentsWaitOnlyOnABusyFeed) {
  std::minstd_rand random(1);
  const auto percent_waiting = [&](double rate) {
    std::exponential_distribution<double> gap(rate);
    int waiting = 0;
    for (int count = 0; count < 10'000; ++count) {
      now += from_seconds(gap(random));
      waiting += gatherer.wait_for_lines(now) > 0ms ? 1 : 0;
      gatherer.record({}, now);
    }
    return waiting / 100;
  };
  EXPECT_EQ(percent_waiting(70), 0);
  EXPECT_EQ(percent_waiting(100), 0);
  EXPECT_LT(percent_waiting(140), 5);
  EXPECT_GT(percent_waiting(200), 90);
  EXPECT_EQ(percent_waiting(5000), 100);
}

TEST_F(Gathering, TheWaitIsCutShortSoThatTheChannelCannotFill) {
  feed(1ms, {.lines = 50, .fill = 0.5});
  EXPECT_EQ(gatherer.wait_for_lines(now), 2ms);
  EXPECT_TRUE(gatherer.expects_line_at_once());
  feed(1ms, {.lines = 1000, .fill = 10});
  EXPECT_EQ(gatherer.wait_for_lines(now), 0ms);
}

TEST_F(Gathering, ZeroTurnsItOff) {
  gatherer.set_limit({});
  feed(10us);
  EXPECT_EQ(gatherer.wait_for_lines(now), 0ms);
  EXPECT_EQ(gatherer.wait_for_replies(now), 0ms);
}

TEST_F(Gathering, AClockThatIsSetBackCausesNoWait) {
  feed(1ms);
  EXPECT_EQ(gatherer.wait_for_lines(now - 1h), 0ms);
}

}  // namespace
}  // namespace ringfeed
