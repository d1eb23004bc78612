// How many connections a peer gets when max-connections is not written.
#include "feeder/peer/policy/connection_tuner.h"

#include "tests/unit/peer/whole_peer.h"

namespace ringfeed::peer {
namespace {

// Each connection can carry 100 articles a second.
class Tuning : public ::testing::Test {
 protected:
  // Feeds for some seconds at `rate`, and returns the limit.
  std::uint32_t feed(int seconds, std::uint64_t rate) {
    for (int step = 0; step < 10 * seconds; ++step) {
      now += 100ms;
      load.connections = tuner.limit(now);
      load.waiting += rate / 10;
      const std::uint64_t sent = std::min<std::uint64_t>(load.waiting, 10 * load.connections);
      load.waiting -= sent;
      load.work_done += sent;
      tuner.step(
          load, [this] { return is_window_full; }, now);
    }
    return tuner.limit(now);
  }

  config::PeerSettings settings = config::default_peer("a");
  ConnectionTuner tuner{settings, {}};
  ConnectionScaler::Load load;
  bool is_window_full = true;
  Instant now{100h};
};

TEST_F(Tuning, ABacklogGetsOneMoreEachSecondUpToEightUntilItHasGone) {
  load.waiting = 20'000;
  EXPECT_EQ(feed(1, 0), 2);
  EXPECT_EQ(feed(2, 0), 4);
  EXPECT_EQ(feed(20, 0), 8);
  EXPECT_EQ(feed(16, 0), 2);
}

TEST_F(Tuning, ASteadyFeedKeepsWhatItNeeds) {
  feed(60, 400);
  for (int second = 0; second < 100; ++second) ASSERT_EQ(feed(1, 400), 5);
}

TEST_F(Tuning, NoOtherCauseAndNoWrittenNumberIsTuned) {
  load.waiting = 20'000;
  is_window_full = false;
  EXPECT_EQ(feed(10, 0), 2);
  is_window_full = true;
  settings.tunes_connections = false;
  EXPECT_EQ(feed(10, 0), 2);
  EXPECT_FALSE(tuner.record_refusal(1, now));
  EXPECT_EQ(tuner.limit(now), 2);
}

class RefusedConnection : public PeerTest {
 protected:
  static constexpr const char* kRefusal = "400 You are limited to 1 connection\r\n";

  RefusedConnection() {
    settings.max_connections = 2;
    settings.tunes_connections = true;
    settings.initial_connections = 2;
    settings.article_timeout = settings.close_period = 0s;
  }

  void refuse(std::size_t attempt) {
    attempts.at(attempt).events->on_open("192.0.2.1:119");
    reply(attempt, kRefusal);
  }

  void begin_and_refuse_the_second() {
    begin();
    ASSERT_EQ(attempts.size(), 1U);
    accept(0);
    refuse(1);
  }
};

TEST_F(RefusedConnection, IsNoTroubleAndIsNotAskedForAgainForADay) {
  begin_and_refuse_the_second();
  EXPECT_EQ(peer->status().trouble, Trouble::none);
  EXPECT_EQ(peer->status().last_error, "");
  EXPECT_EQ(peer->status().max_connections, 1U);
  wait(23h);
  EXPECT_EQ(attempts.size(), 2U);
  wait(1h);
  EXPECT_EQ(attempts.size(), 3U);
}

TEST_F(RefusedConnection, IsRememberedAfterARestartUntilTheOperatorAsks) {
  begin_and_refuse_the_second();
  start.history = peer->status().history;
  begin();
  accept(2);
  wait(1h);
  EXPECT_EQ(attempts.size(), 3U);
  peer->retry_now();
  wait(0s);
  EXPECT_EQ(attempts.size(), 4U);
}

TEST_F(RefusedConnection, MayBeOneThatAFirewallResets) {
  begin();
  accept(0);
  hang_up(1);
  wait(1h);
  EXPECT_EQ(attempts.size(), 2U);
}

TEST_F(RefusedConnection, IsNotOneForWhichThereWasNoSocket) {
  begin();
  accept(0);
  (*attempts.at(1).link.lock())->cause = net::LinkFailure::not_dialed;
  hang_up(1);
  wait(1min);
  EXPECT_EQ(attempts.size(), 3U);
}

TEST_F(RefusedConnection, MeansNothingIfThePeerThenGoesDown) {
  begin_and_refuse_the_second();
  wait(1s);
  hang_up(0);
  EXPECT_EQ(peer->status().max_connections, 2U);
}

TEST_F(RefusedConnection, MeansNothingJustAfterAnotherWasLost) {
  settings.initial_reconnect_time = 1s;
  begin();
  accept(0);
  accept(1);
  hang_up(1);
  wait(1s);
  refuse(2);
  EXPECT_EQ(peer->status().max_connections, 2U);
}

TEST_F(RefusedConnection, IsAskedForAgainIfTheOperatorWroteTheNumber) {
  settings.tunes_connections = false;
  begin();
  accept(0);
  refuse(1);
  wait(10s);
  EXPECT_EQ(attempts.size(), 3U);
}

}  // namespace
}  // namespace ringfeed::peer
