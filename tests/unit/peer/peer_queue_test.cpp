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

// The queue is behind, through the rows of another peer, until the test commits.
class BackPressureTest : public PeerQueueTest {
 protected:
  static constexpr std::size_t kBacklog = 3000;
  static constexpr std::size_t kTurn = 100;

  void fall_behind() {
    queue->submit({.retries_removed = {50'000, {queue::kB, {}}}});
    ASSERT_TRUE(queue->is_behind());
  }

  // Gives the peer its turns, with no commit. Returns how many articles it has taken.
  std::size_t work(const std::function<void(const Delivery&)>& finish) {
    std::size_t taken = 0;
    for (std::size_t turn = 0; turn < 2 * kBacklog / kTurn; ++turn) {
      next_step = owed.step(true, 1000);
      run_jobs();
      for (std::size_t i = 0; i < kTurn && owed.has_next(); ++i) {
        const std::optional<Delivery> delivery = owed.take();
        if (!delivery) break;
        finish(*delivery);
        ++taken;
      }
    }
    return taken;
  }

  std::size_t answer_all(int code) {
    return work([&](const Delivery& delivery) {
      owed.outcomes().on_answer(delivery, {{}, nntp::meaning_of(nntp::Command::check, code)}, {});
    });
  }

  std::size_t fail_all_reads(spool::ReadStatus read) {
    return work([&](const Delivery& delivery) {
      owed.outcomes().on_failed_read(delivery, {.status = read, .reason = "why"});
    });
  }

  void make_retries() {
    arrive(kBacklog);
    ASSERT_EQ(answer_all(431), kBacklog);
    wait(1s);
  }

  const ::testing::Matcher<std::size_t> is_about_the_allowance =
      ::testing::AllOf(::testing::Gt(1000), ::testing::Lt(1400));
  Instant next_step;
};

TEST_F(BackPressureTest, APeerThatDefersWaitsForTheCommit) {
  arrive(kBacklog);
  fall_behind();
  const std::size_t taken = answer_all(431);
  EXPECT_THAT(taken, is_about_the_allowance);
  EXPECT_LE(next_step, now + 10ms);
  commit();
  EXPECT_EQ(owed.step(true, 1000), now);
  EXPECT_EQ(answer_all(431), kBacklog - taken);
}

TEST_F(BackPressureTest, APeerThatMakesNoRowsIsNotHeld) {
  arrive(kBacklog);
  fall_behind();
  EXPECT_EQ(answer_all(438), kBacklog);
}

TEST_F(BackPressureTest, RefusedRetriesCount) {
  make_retries();
  fall_behind();
  EXPECT_THAT(answer_all(438), is_about_the_allowance);
}

TEST_F(BackPressureTest, DroppedRetriesCount) {
  make_retries();
  fall_behind();
  settings.max_age = 1s;
  work([](const Delivery&) {});
  EXPECT_THAT(outcomes.size(), is_about_the_allowance);
}

TEST_F(BackPressureTest, UnreadableArticlesCount) {
  arrive(kBacklog);
  fall_behind();
  EXPECT_THAT(fail_all_reads(spool::ReadStatus::failed), is_about_the_allowance);
}

TEST_F(BackPressureTest, ArticlesThatAreSetAsideCount) {
  arrive(kBacklog);
  fall_behind();
  EXPECT_THAT(fail_all_reads(spool::ReadStatus::unusable), is_about_the_allowance);
}

// As on a full disk, where the queue stays behind however often it tries.
TEST_F(BackPressureTest, EachCommitPaysOffOneAllowance) {
  arrive(kBacklog);
  fall_behind();
  std::vector<Delivery> window(2500);
  for (Delivery& delivery : window) delivery = owed.take().value();
  for (const Delivery& delivery : window) {
    owed.outcomes().on_answer(delivery, {{}, nntp::Action::deferred}, {});
  }
  for (int commits = 0; commits < 2; ++commits) {
    EXPECT_EQ(answer_all(438), 0U);
    commit();
    fall_behind();
  }
  EXPECT_EQ(answer_all(438), kBacklog - window.size());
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

// The peer starts with 40,000 articles in the store, of which the first 300 are retries.
class MeasuringTest : public PeerPartsTest {
 protected:
  static constexpr std::uint64_t kStored = 40'000;

  MeasuringTest() {
    admit(kStored, {queue::kA});
    for (std::uint64_t n = 0; n < 300; ++n) {
      const std::string entry = queue::Block::encode_alone({"place", id_of(n), now});
      client->changes().retries_added.push_back({queue::kA, {now, queue::Sequence{n}}, {}, entry});
      client->remove(queue::kA, queue::Sequence{n});
    }
    commit();
    start.record = summary().peers.front();
    start.end = summary().next;
    owed.emplace(settings, clock, random, *client, listener, start, [] {});
  }

  void settle() {
    for (int round = 0; round < 10; ++round) {
      commit();
      owed->step(true, 100);
      run_jobs();
    }
  }

  void set_limit(std::uint64_t bytes) {
    settings.backlog_limit = settings.backlog_trim_above = {bytes};
    settle();
  }

  std::optional<PeerQueue> owed;
};

TEST_F(MeasuringTest, AFreshArticleWaitsForNoReadOfTheStore) {
  owed->step(true, 100);
  arrive_at(*owed, 1);
  EXPECT_EQ(owed->take().value().item.entry().message_id, id_of(kStored));
}

TEST_F(MeasuringTest, TheSizeIsExactThoughThePeerIsFedMeanwhile) {
  std::uint64_t bytes = 0;
  for (std::uint64_t n = 0; n < kStored + 80; ++n) bytes += line_size({"place", id_of(n)}).bytes;
  for (int round = 0; round < 8; ++round) {
    arrive_at(*owed, 10);
    for (int code = 431; const std::optional<Delivery> delivery = owed->take();) {
      code = code == 431 ? 438 : 431;
      if (code == 438) bytes -= line_size(delivery->item.entry()).bytes;
      owed->outcomes().on_answer(*delivery, {{}, nntp::meaning_of(nntp::Command::check, code)}, {});
    }
    commit();
    owed->step(true, 100);
    run_jobs();
  }
  outcomes.clear();
  set_limit(bytes);
  EXPECT_THAT(outcomes, IsEmpty());
  set_limit(bytes - 1);
  EXPECT_EQ(outcomes.size(), 1U);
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
