#include "feeder/peer/schedule.h"

#include "tests/unit/peer/fixture.h"

namespace ringfeed::peer {
namespace {

class ScheduleTest : public PeerPartsTest {
 protected:
  void arrive(std::size_t count) { arrive_at(schedule, count); }

  void wait(Duration time) {
    pass(time);
    for (int round = 0; round < 4; ++round) {
      commit();
      schedule.step(10'000);
      run_jobs();
    }
  }

  void make_backlog(std::size_t count) {
    arrive(count);
    wait(2s);
    ASSERT_EQ(schedule.fresh_waiting(), 0U);
  }

  Delivery take() { return schedule.take(schedule.next_place().value()); }

  // Takes all that there is. Returns the runs, such as "96 fresh".
  Lines take_runs() {
    std::vector<std::pair<Place, int>> runs;
    while (const std::optional<Place> place = schedule.next_place()) {
      if (runs.empty() || runs.back().first != *place) runs.emplace_back(*place, 0);
      ++runs.back().second;
      schedule.remove(schedule.take(*place));
    }
    const std::map<Place, std::string> names{{Place::fresh, "fresh"},
                                             {Place::old, "backlog"},
                                             {Place::retries, "retries"},
                                             {Place::requeued, "requeued"}};
    Lines lines;
    for (const auto& [place, count] : runs) {
      lines.push_back(fmt::format("{} {}", count, names.at(place)));
    }
    return lines;
  }

  BadArticleDetector detector;
  Schedule schedule{settings, clock, random, *client, detector, start, [] {}};
};

TEST_F(ScheduleTest, TheBacklogGetsAQuarterOfTheTurnsBesideFreshArticles) {
  make_backlog(70);
  arrive(200);
  EXPECT_THAT(take_runs(), ElementsAre("96 fresh", "32 backlog", "96 fresh", "32 backlog",
                                       "8 fresh", "6 backlog"));
  EXPECT_EQ(schedule.size(), 0U);
}

TEST_F(ScheduleTest, BacklogFeedFirstKeepsTheOrderOfArrival) {
  settings.backlog_feed_first = true;
  make_backlog(70);
  arrive(200);
  EXPECT_THAT(take_runs(), ElementsAre("70 backlog", "200 fresh"));
}

TEST_F(ScheduleTest, RetriesAndTheBacklogTakeTurns) {
  arrive(40);
  for (int i = 0; i < 40; ++i) schedule.retry_at(take(), {}, now + 1s);
  make_backlog(40);
  EXPECT_THAT(take_runs(), ElementsAre("32 retries", "32 backlog", "8 retries", "8 backlog"));
}

TEST_F(ScheduleTest, ARequeuedArticleGoesFirst) {
  arrive(3);
  schedule.requeue(take());
  EXPECT_EQ(schedule.size(), 3U);
  EXPECT_THAT(take_runs(), ElementsAre("1 requeued", "2 fresh"));
}

TEST_F(ScheduleTest, DelayHoldsAnArticleBackAndSaysUntilWhen) {
  settings.delay = 10s;
  const Instant arrived = now;
  arrive(1);
  wait(9s);
  EXPECT_FALSE(schedule.has_next());
  EXPECT_EQ(schedule.step(100), arrived + 10s);
  wait(1s);
  EXPECT_TRUE(schedule.has_next());
}

TEST_F(ScheduleTest, ARetryWaitsForItsTimeUnlessTheOperatorAsks) {
  arrive(1);
  schedule.retry_at(take(), {}, now + 60s);
  wait(59s);
  EXPECT_FALSE(schedule.has_next());
  schedule.retry_now();
  wait(0s);
  const Delivery again = take();
  EXPECT_TRUE(again.is_repeat);
  EXPECT_EQ(again.item.history().tries, 1U);
}

TEST_F(ScheduleTest, ManySetbacksPauseOnlyOlderWorkAndOnlyUntilProgress) {
  make_backlog(5);
  for (int i = 0; i < 4095; ++i) schedule.record_deferral({}, 1s);
  EXPECT_FALSE(schedule.is_stored_work_paused());
  schedule.record_deferral({}, 1s);
  arrive(2);
  EXPECT_THAT(take_runs(), ElementsAre("2 fresh"));
  schedule.record_progress();
  EXPECT_THAT(take_runs(), ElementsAre("5 backlog"));
}

TEST_F(ScheduleTest, ASuspectWaitsUntilAnotherArticleHasPassed) {
  arrive(1);
  const Delivery failed = take();
  const auto judgement = detector.judge(failed.item.sequence(), {}, FailureKind::reply, now);
  schedule.retry_at(failed, judgement.history, now + 1s);
  wait(1s);
  schedule.requeue(take());

  arrive(1);
  EXPECT_FALSE(schedule.has_suspect());
  detector.record_progress(now, Progress::transfer);
  ASSERT_TRUE(schedule.has_suspect());
  EXPECT_EQ(schedule.take_suspect().item.entry().message_id, id_of(0));
}

}  // namespace
}  // namespace ringfeed::peer
