// Statistics lines, rates, the views of the status, the article log and the Reporter.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <filesystem>

#include "common/text.h"
#include "feeder/report/article_log.h"
#include "feeder/report/daily_totals.h"
#include "feeder/report/http.h"
#include "feeder/report/problems.h"
#include "feeder/report/reporter.h"
#include "feeder/report/statistics.h"
#include "feeder/report/units.h"
#include "feeder/report/views/check.h"
#include "feeder/report/views/json.h"
#include "feeder/report/views/metrics.h"
#include "feeder/report/views/text.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::report {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;

constexpr Instant kStart{Seconds(1'700'000'000)};

peer::PeerStatus peer_with(const std::string& name, std::uint64_t accepted) {
  return {.name = name,
          .counters = {.offered = accepted, .accepted = accepted, .accsize = 100 * accepted}};
}

Snapshot snapshot_at(Duration since_start, std::vector<peer::PeerStatus> peers) {
  return {.time = kStart + since_start, .started = kStart, .peers = std::move(peers)};
}

std::string contents_of(const std::string& path) {
  const auto text = read_file(path, {kMiB});
  return text ? *text : text.error().message;
}

struct Logged {
  std::vector<std::string> lines;
  Statistics statistics{kStart, [this](const std::string& line) { lines.push_back(line); }};

  std::uint64_t sum(const std::string& prefix, std::string_view field) const {
    std::uint64_t total = 0;
    for (std::string_view line : lines) {
      if (!line.starts_with(prefix)) continue;
      line.remove_prefix(line.find(field) + field.size());
      total += parse_integer<std::uint64_t>(take_word(line)).value_or(0);
    }
    return total;
  }
};

TEST(Statistics, CheckpointsHoldWhatIsNewAndFinalLinesTheTotal) {
  Logged log;
  log.statistics.observe(snapshot_at(600s, {peer_with("a", 5), peer_with("idle", 0)}));
  log.statistics.checkpoint();
  log.statistics.observe(snapshot_at(700s, {peer_with("a", 7), peer_with("idle", 0)}));
  log.statistics.finish();
  EXPECT_THAT(log.lines,
              ElementsAre("a checkpoint seconds 600 offered 5 accepted 5 refused 0 rejected 0 "
                          "missing 0 accsize 500 rejsize 0 spooled 0 unspooled 0 deferred 0 "
                          "requeued 0 dropped 0 set_aside 0",
                          StartsWith("a checkpoint seconds 100 offered 2 "),
                          StartsWith("a final seconds 700 offered 7 "),
                          StartsWith("a global seconds 700 offered 7 "),
                          StartsWith("ME global seconds 700 offered 7 ")));
}

TEST(Statistics, EveryKindOfLineAddsUpHoweverPeersComeAndGo) {
  EXPECT_TRUE(rc::check([](const std::vector<std::uint8_t>& steps) {
    Logged log;
    Duration elapsed{};
    std::uint64_t counted = 0;
    std::uint64_t ever = 0;
    for (const std::uint8_t step : steps) {
      counted += step / 4;
      ever += step / 4;
      log.statistics.observe(snapshot_at(elapsed += 1300ms, {peer_with("a", counted)}));
      if (step % 4 == 1) log.statistics.checkpoint();
      if (step % 4 == 2) log.statistics.reset();
      if (step % 4 == 3) log.statistics.observe(snapshot_at(elapsed, {}));
      if (step % 4 == 3) counted = 0;
    }
    log.statistics.finish();
    for (const char* kind : {"a checkpoint", "a final", "a global", "ME global"}) {
      RC_ASSERT(log.sum(kind, "accepted") == ever);
    }
  }));
}

TEST(Statistics, APeerThatStartsCountingAgainLosesNothing) {
  Logged log;
  log.statistics.observe(snapshot_at(5s, {peer_with("a", 9)}));
  log.statistics.observe(snapshot_at(10s, {peer_with("a", 2)}));
  log.statistics.finish();
  EXPECT_EQ(log.sum("a checkpoint", "accepted"), 11);
}

TEST(Statistics, ANewConnectionUnderAnOldIndexCountsFromZero) {
  Logged log;
  log.statistics.log_connections(true);
  peer::PeerStatus peer = peer_with("a", 0);
  for (const auto& [opened, offered] : {std::pair(0s, 5U), {0s, 8U}, {25s, 4U}}) {
    peer.connections = {{.index = 1, .opened = kStart + opened, .counters = {.offered = offered}}};
    log.statistics.observe(snapshot_at(30s, {peer}));
    log.statistics.checkpoint();
  }
  EXPECT_EQ(log.sum("a:1 checkpoint", "offered"), 12);
}

TEST(RateHistory, RatesCoverTheLastFewSecondsAndChartsTenMinutes) {
  RateHistory history;
  for (int second = 0; second <= 3600; second += 5) {
    history.record(snapshot_at(Seconds(second), {peer_with("a", 10 * second)}));
  }
  Snapshot now = snapshot_at(3603s, {peer_with("a", 36030), peer_with("new", 50)});
  history.add_rates(now);
  EXPECT_DOUBLE_EQ(now.rates["a"].offered, 10);
  EXPECT_DOUBLE_EQ(now.rates["a"].bytes, 1000);
  EXPECT_DOUBLE_EQ(now.rates["new"].accepted, 10);
  const Chart chart = history.charts(now)["a"];
  EXPECT_THAT(chart.offer_rate, ::testing::Each(10.0F));
  EXPECT_NEAR(chart.age_seconds.front(), 600, 5);
  EXPECT_EQ(chart.age_seconds.back(), 0);
}

TEST(Units, RoundingNeverSpillsIntoAnotherDigit) {
  EXPECT_EQ(brief_count(0.44), "0.4");
  EXPECT_EQ(brief_count(9999), "9999");
  EXPECT_EQ(brief_count(999'960), "1.0M");
  EXPECT_EQ(brief_bytes(999.7), "1.0 kB");
  EXPECT_EQ(brief_bytes(1.8e19), "18.0 EB");
  EXPECT_EQ(brief_span(-3s), "0.0ms");
  EXPECT_EQ(brief_span(303s), "5m03s");
  EXPECT_EQ(brief_span(76h), "3d04h");
}

TEST(Views, ForeignTextStaysText) {
  peer::PeerStatus peer = peer_with("a\"\\\n<i>", 1);
  peer.last_error = peer.bottleneck = "400 <script>\033[2J\xff\n&";
  const Snapshot snapshot = snapshot_at(1s, {peer});

  const std::string page = status_page({snapshot, {}}, PageTarget::file);
  EXPECT_THAT(page, HasSubstr("400 &lt;script&gt;\\x1b[2J\\xff\\x0a&amp;"));
  EXPECT_THAT(page, Not(HasSubstr("<script>")));
  EXPECT_THAT(page, Not(HasSubstr("<i>")));
  EXPECT_THAT(status_file_text(snapshot, "%F"), Not(HasSubstr("\033")));
  EXPECT_THAT(status_json(snapshot), HasSubstr(R"("400 <script>\\x1b[2J\\xff\\x0a&")"));
  EXPECT_THAT(metrics_text(snapshot),
              HasSubstr(R"(ringfeed_accepted_total{peer="a\"\\\\x0a<i>"} 1)"));
}

TEST(Views, APeerCanMakeOnlyAFewLabelsAndNoPerformanceData) {
  ReasonLabels labels;
  std::set<std::string> series;
  Snapshot snapshot = snapshot_at(1s, {peer_with("a", 1), peer_with("b", 1)});
  snapshot.peers[0].trouble = peer::Trouble::rejecting;
  for (int reply = 0; reply < 100; ++reply) {
    snapshot.peers[0].reasons = {{peer::Trouble::rejecting, fmt::format("439 | x={}", reply), 100}};
    const std::string text = metrics_text(snapshot, labels.update(snapshot));
    const std::size_t at = text.find("reason_ratio{");
    series.insert(text.substr(at, text.find('\n', at) - at));
  }
  EXPECT_EQ(series.size(), 6U);
  snapshot.problems = find_problems(snapshot);
  EXPECT_THAT(check_text(snapshot), StartsWith("WARNING - a rejecting | peers=2;"));
  EXPECT_EQ(std::ranges::count(check_text(snapshot), '|'), 1);
}

TEST(ProblemLog, LogsEachLastingProblemOnceADayHoweverOftenTheFeederStarts) {
  std::string note;
  std::vector<std::string> lines;
  const auto run_feeder = [&](Duration down_for) {
    ProblemLog log(
        note, [&](const std::string& text) { note = text; },
        [&](const std::string& line) { lines.push_back(line); });
    Snapshot snapshot{.time = clock_now(), .stranded = {{"/f", "/f is not read"}}};
    snapshot.peers = {
        {.name = "a", .trouble = peer::Trouble::down, .since = snapshot.time - down_for}};
    snapshot.problems = find_problems(snapshot);
    log.add_times(snapshot.problems, snapshot.time);
    log.report(snapshot.problems, snapshot.time);
    return log;
  };
  run_feeder(20s);
  EXPECT_THAT(lines, ElementsAre(StartsWith("ME stranded: /f is not read (since 20")));
  run_feeder(2min);
  ProblemLog log = run_feeder(3min);
  EXPECT_THAT(lines, ElementsAre(::testing::_, StartsWith("a down: the peer is down")));

  lines.clear();
  const std::vector<Problem> down{{.kind = "down", .peer = "a", .since = clock_now()}};
  for (Duration later{}; later < 3 * 24h; later += 15s) log.report(down, clock_now() + later);
  EXPECT_EQ(lines.size(), 3U);
}

TEST(Http, OnlyReadsAreServed) {
  const auto answer = [](const std::string& line) {
    return http_response(line + " HTTP/1.1\r\nAccept-Encoding: gzip, br\r\n\r\n", {});
  };
  EXPECT_THAT(answer("GET /metrics?x=1"), HasSubstr("ringfeed_queue_failing 0\n"));
  EXPECT_THAT(answer("GET /"), HasSubstr("<!DOCTYPE html>"));
  EXPECT_THAT(answer("HEAD /"), ::testing::EndsWith("\r\n\r\n"));
  EXPECT_THAT(answer("GET /other"), StartsWith("HTTP/1.1 404"));
  EXPECT_THAT(answer("POST /"), StartsWith("HTTP/1.1 405"));
  EXPECT_THAT(answer("nonsense"), StartsWith("HTTP/1.1 400"));
}

TEST(ArticleLog, ALineStaysOneLine) {
  std::string lines;
  ArticleLog::format(lines, kStart + 7ms, "a", peer::Outcome::rejected, "<1@x>", "439 no\nway\r\n");
  ArticleLog::format(lines, kStart + 1s, "a", peer::Outcome::set_aside, "", "");
  EXPECT_EQ(lines,
            "2023-11-14T22:13:20.007Z a rejected <1@x> 439 no\\x0away\n"
            "2023-11-14T22:13:21.000Z a set_aside -\n");
}

TEST(ArticleLog, EachLineGoesToTheFileThatWasOpenWhenItCame) {
  const testing::TempDir folder;
  ArticleLog log;
  log.submit("before\n");
  log.open(folder / "one");
  log.submit("1\n");
  log.open(folder / "two");
  log.submit("2\n");
  log.open("");
  EXPECT_FALSE(log.enabled());
  log.submit("after\n");
  log.flush();
  EXPECT_EQ(contents_of(folder / "one"), "1\n");
  EXPECT_EQ(contents_of(folder / "two"), "2\n");
}

TEST(DailyTotals, AddUpAcrossFeedersAndAreSplitAtMidnight) {
  const testing::TempDir folder;
  // kStart is 22:13:20 UTC.
  for (int feeder = 0; feeder < 2; ++feeder) {
    DailyTotals totals(folder.path(), kStart, [] { return Result<>(); });
    totals.observe(snapshot_at(1h, {peer_with("a", 5)}));
    totals.observe(snapshot_at(2h, {peer_with("a", 7), peer_with("idle", 0)}));
    totals.flush();
  }
  TotalsByDay days = *read_days(folder.path(), kStart + 2h);
  EXPECT_EQ(days["2023-11-15"]["a"].accepted, 4);
  EXPECT_EQ(days["2023-11-14"]["a"].accepted, 10);
  EXPECT_EQ(days["2023-11-15"]["a"].accsize, 400);
  EXPECT_FALSE(days["2023-11-15"].contains("idle"));
}

TEST(DailyTotals, AreNotSavedUntilTheQueueHasWhatTheyCount) {
  const testing::TempDir folder;
  const auto can_commit = std::make_shared<std::atomic<bool>>(false);
  DailyTotals totals(folder.path(), kStart,
                     [can_commit] { return *can_commit ? Result<>() : Error{"the disk is full"}; });
  totals.observe(snapshot_at(1s, {peer_with("a", 5)}));
  totals.flush();
  EXPECT_TRUE(read_days(folder.path(), kStart)->empty());
  *can_commit = true;
  totals.flush();
  EXPECT_EQ((*read_days(folder.path(), kStart))["2023-11-14"]["a"].accepted, 5);
}

TEST(DailyTotals, NinetyDaysAreKeptAndANewerFormatIsLeftAlone) {
  const testing::TempDir folder;
  const TotalsByPeer one{{"a", {.accepted = 1}}};
  for (int day = 0; day < 100; ++day) {
    ASSERT_TRUE(add_to_day(folder.path(), day_of(kStart + day * 24h), one));
  }
  EXPECT_EQ(read_days(folder.path(), kStart)->begin()->first, day_of(kStart + 10 * 24h));
  EXPECT_EQ(read_days(folder.path(), kStart + 99 * 24h)->size(), 90);
  EXPECT_EQ(read_days(folder.path(), kStart + 179 * 24h)->size(), 10);

  folder.write("2030-01-01", "version 1\r\nb accepted x\r\na accepted 2 unheard_of 3\r\n");
  ASSERT_TRUE(add_to_day(folder.path(), "2030-01-01", one));
  EXPECT_EQ(read_days(folder.path(), kStart)->at("2030-01-01").at("a").accepted, 3);

  const std::string newer = folder.write("2030-01-02", "version 2\n");
  EXPECT_THAT(add_to_day(folder.path(), "2030-01-02", one).error().message, HasSubstr("newer"));
  EXPECT_EQ(contents_of(newer), "version 2\n");
}

TEST(NarrowTable, FitsEightyColumnsWhateverItShows) {
  peer::PeerStatus peer = peer_with(std::string(200, 'n'), 999'900'000);
  peer.trouble = peer::Trouble::unconfigured;
  peer.backlog = 999'900'000;
  peer.backlog_age = 59min;
  peer.bottleneck = "some words " + std::string(200, 'x') + " the end";
  const std::string table = status_table(snapshot_at(1s, {peer}), Width::narrow) +
                            status_text(snapshot_at(1s, {peer}), Width::narrow);
  for (std::string_view rest = table; !rest.empty();) EXPECT_LE(take_until(rest, '\n').size(), 80);
  EXPECT_THAT(table, HasSubstr(" the end\n"));
}

TEST(Reporter, IdlesBetweenSamplesAndWritesThroughALink) {
  const testing::TempDir folder;
  const std::string target = folder.write("target", "");
  std::filesystem::create_symlink(target, folder / "status");
  auto settings = std::make_shared<config::Settings>();
  settings->status_file = folder / "status";
  settings->queue_folder = folder / "@ringfeed";
  settings->stats_period = settings->stats_reset = 600s;
  const auto loop = io::EventLoop::create(io::Backend::epoll);
  ASSERT_TRUE(loop);
  std::uint64_t snapshots = 0;
  Reporter reporter(
      settings, [&] { return snapshot_at(1s, {peer_with("a", ++snapshots)}); },
      [] { return Result<>(); }, ProblemLog({}, {}, {}), (*loop)->mailbox());

  const Instant now = clock_now();
  for (Duration later{}; later < kSamplePeriod; later += 100ms) {
    EXPECT_EQ(reporter.step(now + later), now + kSamplePeriod);
  }
  EXPECT_EQ(snapshots, 1);
  reporter.finish();
  EXPECT_THAT(contents_of(target), HasSubstr("accepted 2,"));
  EXPECT_TRUE(std::filesystem::is_symlink(folder / "status"));
}

}  // namespace
}  // namespace ringfeed::report
