// OutcomePolicy and BacklogLimits, as PeerQueue joins them.
#include "feeder/peer/peer_queue.h"

#include "tests/unit/peer/fixture.h"

namespace ringfeed::peer {
namespace {

class OutcomePolicyTest : public PeerQueueTest {
 protected:
  // Answers the next article's CHECK.
  void answer(int code) {
    const Delivery delivery =
        owed.has_suspect() ? owed.take_suspect().value() : owed.take().value();
    owed.outcomes().on_answer(delivery, {{}, nntp::meaning_of(nntp::Command::check, code)}, {});
  }
};

TEST_F(OutcomePolicyTest, A431IsRetriedAfterADelayThatGrowsByHalf) {
  arrive(1);
  for (const Duration delay : {1000ms, 1500ms, 2250ms}) {
    answer(431);
    wait(delay - 1ms);
    EXPECT_FALSE(owed.has_next());
    wait(1ms);
    ASSERT_TRUE(owed.has_next());
  }
  EXPECT_THAT(outcomes, IsEmpty());
  EXPECT_EQ(status().counters.deferred, 3U);
}

TEST_F(OutcomePolicyTest, DropDeferredMakesA431Final) {
  settings.drop_deferred = true;
  arrive(1);
  answer(431);
  EXPECT_THAT(outcomes, ElementsAre("0 dropped"));
  EXPECT_EQ(owed.size(), 0U);
}

TEST_F(OutcomePolicyTest, ARefusalIsNotFinalWhileOurOwnReservationMayCauseIt) {
  settings.reservation_time = 45s;
  arrive(1);
  const Delivery unfinished = owed.take().value();
  owed.outcomes().record_reservation(unfinished, now + 45s);
  owed.outcomes().on_interrupted(unfinished);
  answer(438);
  EXPECT_THAT(outcomes, IsEmpty());
  wait(45s);
  answer(438);
  EXPECT_THAT(outcomes, ElementsAre("0 refused"));
}

TEST_F(OutcomePolicyTest, AnArticleThatAloneDrawsErrorsIsSetAsideInTheStore) {
  arrive(1);
  for (int tries = 0; tries < 4; ++tries) {
    EXPECT_THAT(outcomes, IsEmpty());
    answer(501);
    wait(10s);
    // The retry is found to be a suspect, and is kept back.
    EXPECT_FALSE(owed.take().has_value());
  }
  EXPECT_THAT(outcomes, ElementsAre("0 set_aside"));
  EXPECT_THAT(listed(queue::kA, queue::ArticleState::aside), ElementsAre(id_of(0)));
}

TEST_F(OutcomePolicyTest, OnlyAReadThatMaySucceedLaterIsRetried) {
  using enum spool::ReadStatus;
  arrive(3);
  for (const spool::ReadStatus read : {missing, unusable, failed}) {
    owed.outcomes().on_failed_read(owed.take().value(), {.status = read, .reason = "why"});
  }
  EXPECT_THAT(outcomes, ElementsAre("0 missing", "1 set_aside"));
  EXPECT_EQ(status().retrying, 1U);
}

TEST_F(OutcomePolicyTest, AnArticleThatStaysUnreadableForADayIsSetAside) {
  const auto fail_to_read = [&] {
    owed.outcomes().on_failed_read(owed.take().value(),
                                   {.status = spool::ReadStatus::failed, .reason = "no buffer"});
  };
  arrive(1);
  wait(48h);  // time in the queue does not count
  for (int hour = 0; hour < 24; ++hour) {
    fail_to_read();
    EXPECT_EQ(status().spool_error, "no buffer");
    wait(1h);
  }
  EXPECT_THAT(outcomes, IsEmpty());
  fail_to_read();
  wait(1s);
  EXPECT_THAT(outcomes, ElementsAre("0 set_aside"));
  EXPECT_THAT(listed(queue::kA, queue::ArticleState::aside), ElementsAre(id_of(0)));
}

using BacklogLimitsTest = PeerQueueTest;

TEST_F(BacklogLimitsTest, ATrimStartsAboveTheHighWaterMarkAndDropsTheOldest) {
  const std::uint64_t line = line_size({"place", id_of(0)}).bytes;
  settings.backlog_limit = {4 * line};
  settings.backlog_trim_above = {6 * line};
  arrive(6);
  wait(2s, false);
  EXPECT_THAT(outcomes, IsEmpty());
  arrive(1);
  wait(2s, false);
  EXPECT_THAT(outcomes, ElementsAre("0 dropped", "1 dropped", "2 dropped"));
  EXPECT_EQ(owed.size(), 4U);
}

TEST_F(BacklogLimitsTest, MaxAgeDropsWithoutAConnection) {
  settings.max_age = 60s;
  arrive(1);
  wait(30s, false);
  arrive(1);
  wait(30s, false);
  EXPECT_THAT(outcomes, ElementsAre("0 dropped"));
}

// Puts off four articles for a second or more, each for another cause.
class ExpiryOfRetriesTest : public PeerQueueTest {
 protected:
  void put_off() {
    OutcomePolicy& policy = owed.outcomes();
    arrive(4);
    const Delivery reserved = owed.take().value();
    policy.record_reservation(reserved, now + 45s);
    policy.on_interrupted(reserved);
    pass(1500ms);
    for (const int code : {438, 431, 501}) {
      policy.on_answer(owed.take().value(), {{}, nntp::meaning_of(nntp::Command::check, code)}, {});
    }
    policy.on_failed_read(owed.take().value(), {.status = spool::ReadStatus::failed});
  }

  void expect_drops_after_two_seconds() {
    wait(499ms);
    EXPECT_EQ(status().retrying, 4U);
    wait(1ms);
    EXPECT_THAT(outcomes, ElementsAre("0 dropped", "1 dropped", "2 dropped", "3 dropped"));
  }
};

TEST_F(ExpiryOfRetriesTest, NoBacklogDoesNotWaitUntilTheyAreDue) {
  settings.no_backlog = true;
  put_off();
  expect_drops_after_two_seconds();
}

TEST_F(ExpiryOfRetriesTest, MaxAgeDoesNotWaitUntilTheyAreDue) {
  settings.max_age = 2s;
  put_off();
  expect_drops_after_two_seconds();
}

TEST_F(ExpiryOfRetriesTest, NoBacklogKeepsThemFromBeingOffered) {
  put_off();
  wait(45s);
  settings.no_backlog = true;
  EXPECT_FALSE(owed.take().has_value());
  EXPECT_EQ(owed.size(), 0U);
}

}  // namespace
}  // namespace ringfeed::peer
