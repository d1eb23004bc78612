// The small deciders. The simulation tests them together.
#include <gtest/gtest.h>

#include "feeder/config/load.h"
#include "feeder/peer/policy/acceptance_rate.h"
#include "feeder/peer/policy/backoff.h"
#include "feeder/peer/policy/bad_article_detector.h"
#include "feeder/peer/policy/connection_scaler.h"
#include "feeder/peer/policy/race_limit.h"
#include "feeder/peer/policy/rate_limiter.h"
#include "feeder/peer/policy/reservations.h"
#include "feeder/peer/policy/window.h"

namespace ringfeed::peer {
namespace {

using queue::Sequence;

constexpr Instant kStart{Seconds(1'800'000'000)};

int offers_until(AcceptanceRate& acceptance, bool wanted, bool skips_check) {
  int offers = 0;
  for (; acceptance.skips_check() != skips_check && offers < 10'000; ++offers) {
    acceptance.score_offer(wanted);
  }
  return offers;
}

TEST(AcceptanceRate, SwitchesWhereInnfeedDoes) {
  AcceptanceRate acceptance;
  acceptance.configure(config::default_peer("p"));
  EXPECT_EQ(offers_until(acceptance, true, true), 149);
  for (int offer = 0; offer < 1000; ++offer) acceptance.score_offer(true);
  EXPECT_EQ(offers_until(acceptance, false, false), 6);
}

TEST(AcceptanceRate, KeepsCheckForAPeerThatRejectsWhatItAskedFor) {
  AcceptanceRate acceptance;
  acceptance.configure(config::default_peer("p"));
  for (int offer = 0; offer < 1000; ++offer) {
    acceptance.score_offer(true);
    acceptance.score_transfer(offer % 4 != 0);
    ASSERT_FALSE(acceptance.skips_check());
  }
}

TEST(AcceptanceRate, AHundredPerCentTurnsTheSwitchOff) {
  config::PeerSettings settings = config::default_peer("p");
  settings.no_check_high = 100;
  AcceptanceRate acceptance;
  acceptance.configure(settings);
  EXPECT_EQ(offers_until(acceptance, true, true), 10'000);
}

// A peer that answers `rate` offers a second, `round_trip` away.
void run_rounds(Window& window, Duration round_trip, double rate) {
  for (int round = 0; round < 30; ++round) {
    const Duration took = std::max(round_trip, from_seconds(window.size() / rate));
    window.finish({took, {}, window.size(), true, {2500}});
  }
}

TEST(Window, FillsALongLinkAndFollowsItsChanges) {
  Window window;
  window.configure(100'000, false);
  run_rounds(window, 80ms, 100'000);
  EXPECT_NEAR(window.size(), 18'000, 1000);
  run_rounds(window, 80ms, 1000);
  EXPECT_NEAR(window.size(), 180, 10);
  run_rounds(window, 600ms, 1000);
  EXPECT_NEAR(window.size(), 1220, 100);
}

TEST(Window, GrowsThoughOurOwnThreadDelaysTheAnswers) {
  Window window;
  window.configure(32768, false);
  window.finish({1ms, {}, 32, false, {2500}});
  window.finish({50ms, {}, 32, true, {2500}, 48ms});
  EXPECT_EQ(window.size(), 128U);
  window.finish({50ms, {}, 128, true, {2500}});
  EXPECT_EQ(window.size(), 64U);
}

TEST(Window, ShrinksWhileWantedArticlesWaitForTheLink) {
  Window window;
  window.configure(100'000, false);
  for (int round = 0; round < 10; ++round) window.finish({1ms, 3s, 32, true, {750'000}});
  EXPECT_EQ(window.size(), 2U);
}

TEST(Window, AFixedOneIsObeyedAndRegainedAfterALoss) {
  Window window;
  window.configure(50, true);
  run_rounds(window, 1ms, 10);
  EXPECT_EQ(window.size(), 50U);
  window.restart();
  window.configure(50, true);
  EXPECT_EQ(window.size(), 1U);
  run_rounds(window, 1ms, 10);
  EXPECT_EQ(window.size(), 50U);
}

TEST(BadArticleDetector, SetsAsideAnArticleThatFailsWhileOthersPass) {
  BadArticleDetector detector;
  BadArticleDetector::Judgement judgement =
      detector.judge(Sequence{1}, {}, FailureKind::reply, kStart);
  detector.record_progress(kStart, Progress::transfer);
  int failures = 1;
  for (; !judgement.set_aside && failures < 100; ++failures) {
    judgement =
        detector.judge(Sequence{1}, judgement.history, FailureKind::connection, kStart + 1s);
    EXPECT_FALSE(judgement.back_off);
  }
  EXPECT_EQ(failures, 4);
}

TEST(BadArticleDetector, SetsAsideASoleFailureInTimeButNotOneOfTwo) {
  for (const int articles : {1, 2}) {
    BadArticleDetector detector;
    std::array<BadArticleDetector::Judgement, 2> rulings;
    for (Seconds time{}; time <= 6s; ++time) {
      EXPECT_FALSE(rulings[0].set_aside);
      for (int n = 0; n < articles; ++n) {
        rulings[n] =
            detector.judge(Sequence(n), rulings[n].history, FailureKind::reply, kStart + time);
      }
    }
    EXPECT_EQ(rulings[0].set_aside, articles == 1);
  }
}

TEST(BadArticleDetector, BacksOffFromAPeerThatFailsOnEverything) {
  BadArticleDetector detector;
  detector.record_progress(kStart, Progress::transfer);
  std::array<BadArticleDetector::Judgement, 5> rulings;
  for (int failure = 0; failure < 100; ++failure) {
    BadArticleDetector::Judgement& judgement = rulings[failure % 5];
    judgement =
        detector.judge(Sequence(failure % 5), judgement.history, FailureKind::reply, kStart);
    EXPECT_FALSE(judgement.set_aside);
    EXPECT_EQ(judgement.back_off, failure >= 3);
  }
}

TEST(BadArticleDetector, RefusalsTellAgainstAFewArticlesButNotAgainstMany) {
  for (const int articles : {3, 4}) {
    BadArticleDetector detector;
    std::array<BadArticleDetector::Judgement, 4> rulings;
    for (int failure = 0; failure < 10 * articles; ++failure) {
      BadArticleDetector::Judgement& judgement = rulings[failure % articles];
      judgement = detector.judge(Sequence(failure % articles), judgement.history,
                                 FailureKind::reply, kStart);
      detector.record_progress(kStart, Progress::refusal);
    }
    EXPECT_EQ(rulings[0].set_aside, articles == 3);
  }
}

TEST(BadArticleDetector, NeverHoldsThePeersOwnTroubleAgainstAnArticle) {
  BadArticleDetector detector;
  queue::RetryHistory history;
  for (int failure = 0; failure < 100; ++failure) {
    history = detector.judge(Sequence{1}, history, FailureKind::peer, kStart).history;
    detector.record_progress(kStart, Progress::transfer);
  }
  EXPECT_EQ(history.proven_failures, 0U);
}

TEST(Backoff, DoublesWithJitterUpToItsLimit) {
  config::PeerSettings settings = config::default_peer("p");
  settings.max_reconnect_time = 10s;
  std::minstd_rand random(1);
  Backoff backoff;
  Instant now = kStart;
  for (const Duration pause : {1s, 2s, 4s, 8s, 10s, 10s}) {
    backoff.fail(settings, now, random);
    backoff.fail(settings, now, random);
    EXPECT_LT(backoff.until(), now + pause);
    EXPECT_GE(backoff.until(), now + pause * 8 / 10);
    now = backoff.until();
  }
}

TEST(RateLimiter, KeepsTheRateForPiecesOfAnySize) {
  for (const std::size_t piece : {30, 1'000'000}) {
    RateLimiter limiter;
    limiter.configure({50'000'000});
    Instant now = kStart;
    for (std::size_t sent = 0; sent < 50'000'000; sent += piece) {
      now = std::max(now, limiter.free_at());
      limiter.charge(piece, now);
    }
    EXPECT_NEAR(in_seconds(limiter.free_at() - kStart), 0.95, 0.01);
  }
}

class ScalerTest : public ::testing::Test {
 protected:
  // `useful` connections each add to the rate; any more add nothing.
  std::uint32_t run(Duration span, std::uint64_t waiting, std::uint32_t useful, double acceptance) {
    settings.max_connections = 8;
    for (const Instant end = now + span; now < end; now += 100ms) {
      work_done += 100 * std::min(scaler.limit(settings), useful);
      scaler.step(settings, {waiting, work_done, acceptance, scaler.limit(settings)}, now);
    }
    return scaler.limit(settings);
  }

  config::PeerSettings settings = config::default_peer("p");
  ConnectionScaler scaler;
  Instant now = kStart;
  std::uint64_t work_done = 0;
};

TEST_F(ScalerTest, FollowsTheQueueForAPeerThatTakesMostArticles) {
  EXPECT_EQ(run(20s, 1, 2, 1.0), 1U);
  EXPECT_EQ(run(20s, 1000, 2, 1.0), 8U);
  EXPECT_EQ(run(5min, 0, 2, 1.0), 1U);
}

TEST_F(ScalerTest, AddsOnlyWhatHelpsForAChoosyPeer) {
  EXPECT_LE(run(20s, 1000, 3, 0.1), 5U);
  EXPECT_GE(run(10min, 1000, 3, 0.1), 3U);
}

TEST(RaceLimit, StartsNarrowAtAnInndAndWidensWhileNothingIsRejected) {
  RaceLimit limit;
  limit.record_server("IMPLEMENTATION Other 1.0");
  EXPECT_GT(limit.limit(), 100'000U);
  limit.record_server("VERSION 2\nIMPLEMENTATION INN 2.7.1");
  EXPECT_LT(limit.limit(), 128U);
  for (int article = 0; article < 2000; ++article) limit.score_transfer(true, kStart);
  EXPECT_GT(limit.limit(), 1000U);
}

TEST(RaceLimit, ARunOfRejectionsNarrowsItForTenSeconds) {
  RaceLimit limit;
  for (int article = 0; article < 1000; ++article) limit.score_transfer(article % 10 > 0, kStart);
  EXPECT_FALSE(limit.is_racing(kStart));
  for (int article = 0; article < 30; ++article) limit.score_transfer(false, kStart);
  for (int article = 0; article < 1000; ++article) limit.score_transfer(true, kStart + 9s);
  EXPECT_LT(limit.limit(), 128U);
  for (int article = 0; article < 1000; ++article) limit.score_transfer(true, kStart + 10s);
  EXPECT_GT(limit.limit(), 128U);
}

TEST(Reservations, AfterACrashOnlyWhatTheLastRunCouldReachIsInDoubt) {
  Reservations reservations({kStart + 45s, queue::kEndOfQueue}, Sequence{200'000});
  reservations.limit_inherited(Sequence{200'010});
  for (std::uint64_t n = 0; n < 200'000; ++n) reservations.record_old_taken(Sequence{n});
  for (const std::uint64_t n : {0, 65'535, 199'999, 200'009}) {
    EXPECT_TRUE(reservations.may_hold(Sequence{n}, false, kStart + 44s)) << n;
    EXPECT_FALSE(reservations.may_hold(Sequence{n}, false, kStart + 45s)) << n;
  }
  for (const std::uint64_t n : {65'536, 100'000, 200'010}) {
    EXPECT_FALSE(reservations.may_hold(Sequence{n}, false, kStart)) << n;
  }
  EXPECT_TRUE(reservations.may_hold(Sequence{100'000}, true, kStart));
  EXPECT_FALSE(reservations.may_hold(Sequence{200'010}, true, kStart));
  EXPECT_EQ(reservations.records(), 0U);
}

TEST(Reservations, AnyNumberOfRetriesStayInDoubtInBoundedMemory) {
  Reservations reservations({}, Sequence{});
  for (std::uint64_t n = 0; n < 30'000; ++n) {
    reservations.add(Sequence{n}, kStart + 45s);
    reservations.record_retry(Sequence{n});
  }
  EXPECT_LE(reservations.records(), 16'384U);
  for (const std::uint64_t n : {0, 29'999}) {
    EXPECT_TRUE(reservations.may_hold(Sequence{n}, true, kStart + 44s)) << n;
    EXPECT_FALSE(reservations.may_hold(Sequence{n}, true, kStart + 45s)) << n;
  }
  EXPECT_FALSE(reservations.may_hold(Sequence{30'000}, false, kStart));
}

}  // namespace
}  // namespace ringfeed::peer
