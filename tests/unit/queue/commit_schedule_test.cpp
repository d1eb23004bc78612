#include "feeder/queue/commit_schedule.h"

#include <algorithm>
#include <random>
#include <set>

#include "tests/support/queue_fixture.h"

namespace ringfeed::queue {
namespace {

class Scheduling : public ::testing::Test {
 protected:
  // Returns the article. `safe` counts the articles that have been reported safe.
  Sequence arrive(Duration max_wait = kLongCommitWait) {
    const Sequence sequence = admission.next();
    admission.add({"place", "<id@test>", now}, std::vector{kA, kB});
    schedule.record({.arrivals = admission.take()},
                    {max_wait, [this, sequence] { safe = number(sequence) + 1; }}, 0, now);
    return sequence;
  }

  void conclude(PeerId peer, Sequence sequence, Changes changes = {}) {
    changes.remove_waiting(peer, sequence);
    schedule.record(changes, {.max_wait_if_owed = kLongCommitWait}, 0, now);
  }

  void commit() {
    schedule.begin_commit();
    schedule.record_durable(admission.next());
  }

  Admission admission{Sequence{}};
  CommitSchedule schedule;
  Instant now = kStart;
  std::uint64_t safe = 0;
};

TEST_F(Scheduling, AnArticleThatEveryPeerHasAnsweredNeedsNoCommit) {
  const Sequence article = arrive();
  conclude(kA, article);
  conclude(kA, article);  // as after a failed commit, which has it offered again
  EXPECT_EQ(safe, 0);
  EXPECT_NE(schedule.due(), kNever);

  commit();
  const Sequence next = arrive();
  conclude(kA, next);
  conclude(kB, next);
  EXPECT_EQ(safe, 2);
  EXPECT_EQ(schedule.due(), kNever);
}

TEST_F(Scheduling, AShortWaitIsNotHeldUpByALongOneBeforeIt) {
  arrive();
  EXPECT_EQ(schedule.due(), now + kLongCommitWait);
  arrive(450ms);
  EXPECT_EQ(schedule.due(), now + 450ms);
}

TEST_F(Scheduling, ARetryIsStillOwedUntilItIsCommitted) {
  const Sequence article = arrive();
  conclude(kA, article);
  conclude(kB, article, {.retries_added = {{kB, {now + 1s, article}}}});
  EXPECT_EQ(safe, 0);
  EXPECT_EQ(schedule.due(), now + 200ms);
  commit();
  EXPECT_EQ(safe, 1);
}

TEST_F(Scheduling, TheOutcomeOfAStoredArticleIsCommittedInTime) {
  const Sequence article = arrive();
  commit();
  EXPECT_EQ(schedule.due(), kNever);
  conclude(kA, article);
  EXPECT_EQ(schedule.due(), now + kLongCommitWait);
}

TEST_F(Scheduling, WhatACrashWouldRepeatIsBoundedInAgeAndSize) {
  const Sequence article = arrive();
  conclude(kA, article);
  conclude(kB, article);
  now += 5min;
  arrive();
  EXPECT_EQ(schedule.due(), now + 200ms);

  commit();
  schedule.record({}, {.max_wait_if_owed = kLongCommitWait}, kMiB, now);
  EXPECT_EQ(schedule.due(), now + 200ms);
  schedule.record({}, {.max_wait_if_owed = kLongCommitWait}, 3 * kMiB, now);
  EXPECT_EQ(schedule.due(), now);
}

TEST_F(Scheduling, ExactlyTheArticlesBelowTheFirstThatIsOwedAreSafe) {
  std::minstd_rand random(1);
  std::set<std::pair<Sequence, PeerId>> owed;
  for (int step = 0; step < 20'000; ++step) {
    if (random() % 1000 == 0) {
      commit();
      owed.clear();
    } else if (owed.empty() || random() % 3 == 0) {
      const Sequence article = arrive();
      owed.insert({{article, kA}, {article, kB}});
    } else {
      const auto chosen = std::next(owed.begin(), static_cast<long>(random() % owed.size()));
      conclude(chosen->second, chosen->first);
      owed.erase(chosen);
    }
    ASSERT_EQ(safe, number(owed.empty() ? admission.next() : owed.begin()->first));
  }
}

}  // namespace
}  // namespace ringfeed::queue
