#include "feeder/queue/durability_schedule.h"

#include <algorithm>
#include <random>
#include <set>

#include "tests/support/queue_fixture.h"

namespace ringfeed::queue {
namespace {

constexpr Duration kLongWait = 10s;

class Scheduling : public ::testing::Test {
 protected:
  void record(const Changes& changes, const Origin& origin, std::size_t bytes = 0) {
    ticket = Ticket{number(ticket) + 1};
    schedule.record(changes, origin, ticket, bytes, now);
  }

  // Returns the article. Each takes one byte of the journal, so safe_to() counts articles.
  Sequence arrive(Origin origin = {.is_live = true}) {
    const Sequence sequence = admission.next();
    admission.add({"place", "<id@test>", now}, std::vector{kA, kB});
    origin.journal_offset = number(sequence) + 1;
    record({.arrivals = admission.take()}, origin);
    return sequence;
  }

  void conclude(PeerId peer, Sequence sequence, Changes changes = {}) {
    changes.remove_waiting(peer, sequence);
    record(changes, {.is_live = true});
  }

  void commit() {
    schedule.begin_commit();
    schedule.end_commit(ticket, admission.next());
  }

  Admission admission{Sequence{}};
  DurabilitySchedule schedule;
  Instant now = kStart;
  Ticket ticket{};
};

TEST_F(Scheduling, OnlyWritesThatAreNotSafeAreSynced) {
  EXPECT_EQ(schedule.sync_due(now), kNever);
  schedule.record_write(100, now - 200ms);
  schedule.record_write(200, now);

  schedule.record_safe(99);
  EXPECT_EQ(schedule.sync_due(now), now + 250ms);
  schedule.record_safe(100);
  EXPECT_EQ(schedule.sync_due(now), now + 450ms);
  schedule.record_safe(200);
  EXPECT_EQ(schedule.sync_due(now), kNever);
}

TEST_F(Scheduling, AStreamOfWritesDoesNotPutTheSyncOff) {
  for (int write = 0; write < 400; ++write) schedule.record_write(write + 1, now + write * 1ms);
  EXPECT_EQ(schedule.sync_due(now + 400ms), now + 450ms);
  schedule.begin_sync();
  EXPECT_EQ(schedule.sync_due(now + 400ms), kNever);
}

TEST_F(Scheduling, AClockThatIsSetBackDoesNotPutTheSyncOff) {
  schedule.record_write(1, now);
  EXPECT_EQ(schedule.sync_due(now - 1h), now - 1h);
}

TEST_F(Scheduling, AnOutcomeThatComesDuringACommitIsCommittedInTime) {
  const Sequence article = arrive();
  const Ticket taken = ticket;
  schedule.begin_commit();
  conclude(kA, article);
  conclude(kB, article);
  schedule.end_commit(taken, admission.next());
  EXPECT_EQ(schedule.commit_due(), now + kLongWait);
}

TEST_F(Scheduling, NothingAfterAFragmentIsSafeUntilThatIsCommitted) {
  record({}, {.is_live = true, .has_fragments = true});
  EXPECT_EQ(schedule.commit_due(), now + 200ms);
  const Sequence article = arrive();
  conclude(kA, article);
  conclude(kB, article);
  EXPECT_EQ(schedule.safe_to(), 0);
  commit();
  EXPECT_EQ(schedule.safe_to(), 1);
}

TEST_F(Scheduling, ALineThatIsToBeCommittedSoonStillHoldsBackLaterOnes) {
  arrive({});
  const Sequence next = arrive();
  conclude(kA, next);
  conclude(kB, next);
  EXPECT_EQ(schedule.safe_to(), 0);
}

TEST_F(Scheduling, AnArticleThatEveryPeerHasAnsweredNeedsNoCommit) {
  const Sequence article = arrive();
  conclude(kA, article);
  conclude(kA, article);  // as after a failed commit, which has it offered again
  EXPECT_EQ(schedule.safe_to(), 0);
  EXPECT_NE(schedule.commit_due(), kNever);

  commit();
  const Sequence next = arrive();
  conclude(kA, next);
  conclude(kB, next);
  EXPECT_EQ(schedule.safe_to(), 2);
  EXPECT_EQ(schedule.commit_due(), kNever);
}

TEST_F(Scheduling, AShortWaitIsNotHeldUpByALongOneBeforeIt) {
  arrive();
  EXPECT_EQ(schedule.commit_due(), now + kLongWait);
  arrive({.is_live = true, .is_unsynced = true});
  EXPECT_EQ(schedule.commit_due(), now + 450ms);
}

TEST_F(Scheduling, ARetryIsStillOwedUntilItIsCommitted) {
  const Sequence article = arrive();
  conclude(kA, article);
  conclude(kB, article, {.retries_added = {{kB, {now + 1s, article}}}});
  EXPECT_EQ(schedule.safe_to(), 0);
  EXPECT_EQ(schedule.commit_due(), now + 200ms);
  commit();
  EXPECT_EQ(schedule.safe_to(), 1);
}

TEST_F(Scheduling, TheOutcomeOfAStoredArticleIsCommittedInTime) {
  const Sequence article = arrive();
  commit();
  EXPECT_EQ(schedule.commit_due(), kNever);
  conclude(kA, article);
  EXPECT_EQ(schedule.commit_due(), now + kLongWait);
}

TEST_F(Scheduling, WhatACrashWouldRepeatIsBounded) {
  record({}, {.is_live = true}, kMiB);
  EXPECT_EQ(schedule.commit_due(), now + 200ms);
  record({}, {.is_live = true}, 3 * kMiB);
  EXPECT_EQ(schedule.commit_due(), now);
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
    ASSERT_EQ(schedule.safe_to(), number(owed.empty() ? admission.next() : owed.begin()->first));
  }
}

}  // namespace
}  // namespace ringfeed::queue
