// What a peer's status says of the past: since when, and which way its backlog is going.
#include "feeder/peer/history.h"

#include "tests/unit/peer/whole_peer.h"

namespace ringfeed::peer {
namespace {

// Shows the trend a backlog once a second, and says whether it is then falling behind.
class BacklogTrendTest : public ::testing::Test {
 protected:
  template <class Size>
  bool run(Duration span, const Size& size_at) {
    for (const Instant end = now + span; now < end; now += 1s) {
      trend.observe(size_at((now - queue::kStart) / 1s), now);
    }
    return trend.is_falling_behind(now);
  }

  Instant now = queue::kStart;
  BacklogTrend trend{{}, 0, 0, now};
};

TEST_F(BacklogTrendTest, TenMinutesOfGrowthAreFallingBehindThoughItIsUneven) {
  const auto uneven = [](std::int64_t second) { return second * 2 + second % 7 * 20; };
  EXPECT_FALSE(run(595s, uneven));
  EXPECT_TRUE(run(10s, uneven));
  for (int second = 0; second < 3600; ++second) ASSERT_TRUE(run(1s, uneven)) << second;
  EXPECT_EQ(trend.growing_since(), queue::kStart);
}

TEST_F(BacklogTrendTest, BurstsAndOneLargeImportAreNot) {
  for (int minute = 0; minute < 60; ++minute) {
    ASSERT_FALSE(run(1min, [](std::int64_t second) { return second % 20 * second; }));
  }
  for (int minute = 0; minute < 60; ++minute) {
    ASSERT_FALSE(run(1min, [](std::int64_t second) { return 1'000'000 - second; }));
  }
}

TEST_F(BacklogTrendTest, ABacklogThatShrinksSaysWhenItWillBeClear) {
  EXPECT_TRUE(run(1000s, [](std::int64_t second) { return 10 * second; }));
  EXPECT_FALSE(trend.time_to_clear(now).has_value());
  EXPECT_FALSE(run(70s, [](std::int64_t second) { return 9990 - 5 * (second - 999); }));
  EXPECT_NEAR(in_seconds(trend.time_to_clear(now).value()), 1928, 70);
}

class HistoryTest : public PeerTest {
 protected:
  // As a feeder would after a crash, but in the same time.
  void restart() {
    const History history = peer->status().history;
    commit();
    peer.reset();
    const queue::Summary stored = summary();
    start = {.record = stored.peers.front(), .end = stored.next, .history = history};
    begin();
  }
};

TEST_F(HistoryTest, APeerIsDownSinceItsFirstFailureThroughRestartsAndFalseDawns) {
  begin();
  accept(0);
  arrive(1);
  reply(0, reply_to(238, 0));
  reply(0, reply_to(239, 0));
  const Instant took = now;
  wait(1min);
  hang_up(0);
  arrive(1);
  wait(1s);
  hang_up(1);
  const Instant went_down = now;
  wait(1h);
  restart();
  EXPECT_EQ(peer->status().trouble, Trouble::down);
  EXPECT_EQ(peer->status().last_error, "connection reset");

  accept(attempts.size() - 1);
  EXPECT_EQ(peer->status().trouble, Trouble::none);
  reply(attempts.size() - 1, "400 going away\r\n");
  const PeerStatus status = peer->status();
  EXPECT_EQ(status.trouble, Trouble::down);
  EXPECT_EQ(status.since, went_down);
  EXPECT_EQ(status.history.last_accepted, took);
  EXPECT_EQ(status.history.last_progress, took);
}

TEST_F(HistoryTest, ASlowPeerFallsBehindAcrossARestartAndIsInNoTrouble) {
  settings.max_queue_size = 1;
  begin();
  accept(0);
  const Instant began = now;
  for (int round = 0; round < 64; ++round) {
    ASSERT_EQ(peer->status().is_falling_behind, now >= began + 10min) << round;
    if (round == 30) {
      restart();
      accept(1);
    }
    arrive(3);
    const std::string check = commands(attempts.size() - 1).front();
    wait(10s);
    reply(attempts.size() - 1, reply_to(438, std::stoull(check.substr(6))));
  }
  EXPECT_EQ(peer->status().trouble, Trouble::none);
  EXPECT_EQ(condition_of(peer->status()), "behind");
}

TEST(HistoryNote, ComesBackWholeOrNotAtAll) {
  const Instant now = clock_now();
  const History history{Trouble::rejecting, now - 1h,           now - 1s,   {}, now - 5min,   7,
                        now - 9h,           queue::Sequence{3}, "437 a  b", "", {now - 2h, 3}};
  EXPECT_TRUE(decode_history(encode_history(history)) == history);
  for (const char* note : {"", "2 down 1 1 1 1 1 1 1", "1 asleep 1 1 1 1 1 1 1", "1 down 1 -1"}) {
    EXPECT_TRUE(decode_history(note) == History()) << note;
  }
}

TEST(Transcript, KeepsNothingUnreadAndCountsWhatItLeavesOut) {
  Instant now = queue::kStart;
  CachedClock clock{[&] { return now; }};
  Transcript transcript(clock);
  EXPECT_FALSE(transcript.wants_line());
  const std::uint64_t from = transcript.read(0).next;
  for (int line = 0; line < 5000; ++line) {
    if (transcript.wants_line()) transcript.add(0, '>', "CHECK");
  }
  now += 1s;
  clock.refresh();
  const TranscriptPage page = transcript.read(from);
  EXPECT_EQ(page.lines.size(), 2001U);
  EXPECT_EQ(page.lines.back().text, "- * 3000 lines left out");
  now += 1min;
  clock.refresh();
  EXPECT_FALSE(transcript.wants_line());
}

}  // namespace
}  // namespace ringfeed::peer
