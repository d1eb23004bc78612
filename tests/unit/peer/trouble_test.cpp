// What the status says of a peer that takes next to nothing, and how its retries are timed.
#include "feeder/peer/trouble_meter.h"

#include "tests/unit/peer/fixture.h"

namespace ringfeed::peer {
namespace {

TEST(TroubleMeter, NeedsMoreThanNineFailuresInTenForTwoSeconds) {
  TroubleMeter meter;
  const auto run = [&](int failures_per_success) {
    for (int i = 1; i <= 1000; ++i) {
      meter.record_failure(Trouble::rejecting, "439", queue::kStart);
      if (i % failures_per_success == 0) meter.record_success();
    }
  };
  run(8);
  EXPECT_EQ(meter.trouble(queue::kStart + 1h), Trouble::none);
  run(20);
  EXPECT_EQ(meter.trouble(queue::kStart + 1s), Trouble::none);
  EXPECT_EQ(meter.trouble(queue::kStart + 2s), Trouble::rejecting);
  for (int i = 0; i < 5; ++i) meter.record_success();
  EXPECT_EQ(meter.trouble(queue::kStart + 1h), Trouble::none);
}

TEST(TroubleMeter, CountsLikeRepliesTogetherAndFollowsAChange) {
  TroubleMeter meter;
  for (int i = 0; i < 100; ++i) {
    const char letter = static_cast<char>('a' + i % 26);
    meter.record_failure(Trouble::rejecting,
                         i % 4 == 3 ? fmt::format("439 <{0}@x> rare {0}", letter)
                                    : fmt::format("439 <{0}@x> Unwanted \"{0}\" {1}", letter, i),
                         queue::kStart);
  }
  EXPECT_EQ(meter.reasons().front().text, "439 Unwanted \"a\" 0");
  EXPECT_EQ(meter.reasons().front().percent, 75U);
  for (int i = 0; i < 200; ++i)
    meter.record_failure(Trouble::deferring, "431 later", queue::kStart);
  EXPECT_EQ(meter.trouble(queue::kStart + 5s), Trouble::deferring);
}

TEST(TroubleMeter, ANarrowSubscriptionIsNoTroubleOnceItHasMatched) {
  TroubleMeter meter;
  const auto after_unwanted = [&] {
    for (int i = 0; i < 100; ++i)
      meter.record_weak_failure(Trouble::dropping, "in none of its newsgroups", queue::kStart);
    return meter.trouble(queue::kStart + 1h);
  };
  EXPECT_EQ(after_unwanted(), Trouble::dropping);
  meter.record_success();
  EXPECT_EQ(after_unwanted(), Trouble::none);
  meter.record_new_keys();
  EXPECT_EQ(after_unwanted(), Trouble::dropping);
}

TEST(ReasonTally, RejectionsWithNoReasonAreSharedOutAmongTheSamples) {
  ReasonTally samples(32);
  for (const char* reply : {"437 Too old", "437 Too old", "437 Too old", "437 Unapproved"}) {
    samples.add(Trouble::rejecting, reply);
  }
  const std::vector<Reason> explained = explain_rejections(
      {{Trouble::rejecting, "439", 80}, {Trouble::missing, "gone", 20}}, samples.commonest());
  ASSERT_EQ(explained.size(), 3U);
  EXPECT_EQ(explained[0].text, "437 Too old");
  EXPECT_EQ(explained[0].percent, 60U);
  EXPECT_FALSE(gives_reason("439 <words@in.the.id> "));
  EXPECT_TRUE(gives_reason("439 <1@x> spam"));
}

class DeferringPeerTest : public PeerQueueTest {
 protected:
  // Answers every CHECK that is due within `span`, and returns how many there were.
  int answer_for(Duration span, int code) {
    int answered = 0;
    for (const Instant end = now + span; now < end;) {
      while (const std::optional<Delivery> delivery = owed.take()) {
        const nntp::Answer answer{{}, nntp::meaning_of(nntp::Command::check, code)};
        owed.outcomes().on_answer(*delivery, answer, {});
        ++answered;
      }
      pass(1s);
      for (int round = 0; round < 2; ++round) {
        commit();
        owed.step(true, 1000);
        run_jobs();
      }
    }
    return answered;
  }
};

TEST_F(DeferringPeerTest, TheBacklogGoesWithinSecondsOfTheEndOfALongPause) {
  arrive(20);
  EXPECT_LT(answer_for(180s, 431), 20 * 13 + 60);
  answer_for(6s, 438);
  EXPECT_EQ(owed.size(), 0U);
}

TEST_F(DeferringPeerTest, ArticlesThatAreAlwaysDeferredKeepTheirGrowingDelay) {
  arrive(5);
  answer_for(60s, 431);
  int deferrals = 0;
  for (int round = 0; round < 6; ++round) {
    arrive(1);
    const nntp::Answer refusal{{}, nntp::meaning_of(nntp::Command::check, 438)};
    owed.outcomes().on_answer(owed.take().value(), refusal, {});
    deferrals += answer_for(10s, 431);
  }
  EXPECT_LE(deferrals, 10);
}

TEST_F(DeferringPeerTest, OneStuckArticleIsNoTroubleForAPeerThatWorks) {
  arrive(1);
  answer_for(1s, 438);
  arrive(1);
  answer_for(30s, 431);
  EXPECT_EQ(owed.stats().trouble().trouble(now), Trouble::none);
  arrive(4);
  answer_for(1s, 431);
  EXPECT_EQ(owed.stats().trouble().trouble(now), Trouble::deferring);
}

TEST_F(DeferringPeerTest, TheAgeIsThatOfTheOldestRetryAndARestartMakesAllDue) {
  arrive(3);
  answer_for(20s, 431);
  arrive(3);
  answer_for(20s, 431);
  EXPECT_EQ(now - owed.first_arrival(), 40s);

  commit();
  const queue::Summary stored = summary();
  PeerQueue again(settings, clock, random, *client, listener,
                  {.record = stored.peers.front(), .end = stored.next}, [] {});
  again.step(false, 1);
  run_jobs();
  EXPECT_EQ(now - again.first_arrival(), 40s);
  for (int i = 0; i < 6; ++i) EXPECT_TRUE(again.take().has_value());
}

}  // namespace
}  // namespace ringfeed::peer
