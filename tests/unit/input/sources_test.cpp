#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <array>
#include <random>

#include "common/files.h"
#include "feeder/config/layout.h"
#include "feeder/input/files/known_funnels.h"
#include "feeder/input/files/taken.h"
#include "feeder/input/input_reader.h"
#include "feeder/journal/format.h"
#include "feeder/journal/stamp.h"
#include "feeder/journal/write_end.h"
#include "tests/support/temp_dir.h"
#include "tests/unit/input/recorder.h"

namespace ringfeed::input {
namespace {

using journal::kSegmentBytes;
using journal::WriteEnd;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

void append(const std::string& path, std::string_view text) {
  std::ofstream(path, std::ios::binary | std::ios::app) << text;
}

class IntakeTest : public ::testing::Test {
 protected:
  IntakeTest() {
    settings.backlog_directory = folder.path();
    settings.queue_folder = layout.root;
    settings.backlog_newfile_period = 600s;
    auto peer = std::make_shared<config::PeerSettings>();
    peer->name = "a";
    settings.peers.push_back(peer);
  }

  void start(const std::string& own_journal = {}) {
    reader.reset();
    queue.crash();
    reader.emplace(*loop, std::make_shared<config::Settings>(settings), own_journal, queue,
                   spool_has);
  }

  // Runs as the feeder does, but skips over the waits. Returns the last wait asked for.
  Duration run(Duration span = 1s, bool commit = true) {
    for (const Instant end = now + span;;) {
      loop->run_once(Instant{});
      const Instant next = reader->step(now);
      if (commit) queue.commit();
      if (now >= end) return next - now;
      now = std::clamp(next, now, end);
    }
  }

  // Writes what a keeper would have, from the start of a journal or after `offset` bytes.
  static void write(const WriteEnd& write_end, std::string_view text, std::uint64_t offset = 0) {
    while (!text.empty()) {
      const auto part = text.substr(0, kSegmentBytes - offset % kSegmentBytes);
      append(journal::segment_path(write_end.path(), offset / kSegmentBytes), part);
      text.remove_prefix(part.size());
      offset += part.size();
    }
    write_end.notify();
  }

  WriteEnd new_journal() const { return std::move(*WriteEnd::create(layout.journals, -1, {})); }
  static std::vector<std::string> names(const std::string& path) { return *list_folder(path); }

  testing::TempDir folder;
  config::Layout layout{folder / "@ringfeed"};
  config::Settings settings;
  std::unique_ptr<io::EventLoop> loop = std::move(*io::EventLoop::create(io::Backend::epoll));
  Recorder queue;
  std::optional<InputReader> reader;
  Instant now = clock_now();
};

// Lines of 1 KiB, so that a few thousand fill several segments.
std::string long_lines(int count) { return lines(0, count, std::string(1000, 'a')); }

TEST_F(IntakeTest, FollowsItsJournalWithoutPolling) {
  const WriteEnd own = new_journal();
  start(own.path());
  EXPECT_FALSE(reader->caught_up());
  EXPECT_GT(run(), 1min);
  write(own, lines(0, 2));
  run(0s);
  EXPECT_EQ(queue.now.text, lines(0, 2));
  EXPECT_TRUE(reader->caught_up());
  EXPECT_FALSE(reader->channel_ended() || reader->successor_waiting());

  std::optional<WriteEnd> next = new_journal();
  own.end();
  run();
  EXPECT_TRUE(reader->channel_ended() && reader->successor_waiting());
  next.reset();
  run();
  EXPECT_FALSE(reader->successor_waiting());
  EXPECT_THAT(names(layout.journals), IsEmpty());
  EXPECT_THAT(queue.disk.notes, IsEmpty());
}

TEST_F(IntakeTest, OnAFullDiskFreesTheDurablePartOfASegment) {
  const WriteEnd own = new_journal();
  const std::string text = long_lines(100);
  const auto stored = [&] { return *read_file(journal::segment_path(own.path(), 0), {kMiB}); };
  write(own, text + "half");
  start(own.path());
  own.notify(journal::kNotifyFull);
  run(1s, false);
  EXPECT_TRUE(stored() == text + "half");
  EXPECT_GT(run(), 1min);
  EXPECT_TRUE(stored() == std::string(text.size(), '\0') + "half");
}

TEST_F(IntakeTest, StartsOverFromADamagedPosition) {
  const WriteEnd own = new_journal();
  write(own, lines(0, 1));
  start(own.path());
  run();
  ASSERT_EQ(queue.disk.notes.size(), 1U);
  queue.disk.notes.begin()->second.insert(2, "9");
  write(own, lines(1, 2), lines(0, 1).size());
  start(own.path());
  run();
  EXPECT_EQ(queue.now.text, lines(0, 1) + lines(0, 2));
}

TEST_F(IntakeTest, FreesSegmentsOnlyOnceTheirLinesAreDurable) {
  const WriteEnd own = new_journal();
  write(own, long_lines(9000));
  start(own.path());
  run(1s, false);
  EXPECT_THAT(names(own.path()), ElementsAre("00000000", "00000001", "00000002", "bell"));
  run();
  EXPECT_THAT(names(own.path()), ElementsAre("00000002", "bell"));
  EXPECT_TRUE(queue.disk.text == long_lines(9000));
}

TEST_F(IntakeTest, CrashesAtAnyStepGiveEachLineOnce) {
  write(new_journal(), long_lines(5000));
  folder.write("a.output", lines(5000, 15'000));
  std::mt19937 random(1);
  for (int crashes = 0; crashes < 40; ++crashes) {
    start();
    for (int steps = static_cast<int>(random() % 4); steps > 0; --steps) {
      run(0s, random() % 2 == 0);
      now += 50ms;
    }
  }
  start();
  run();
  EXPECT_EQ(queue.disk.text.size(), long_lines(5000).size() + lines(5000, 15'000).size());
  EXPECT_THAT(names(folder.path()), ElementsAre("@ringfeed"));
  EXPECT_THAT(queue.disk.notes, IsEmpty());
}

TEST_F(IntakeTest, ReadsPastWhatAPowerLossTookFromAJournal) {
  {
    const WriteEnd old = new_journal();
    write(old, lines(0, 2));
    write(old, lines(2, 4), 2 * kSegmentBytes);
  }
  start();
  run();
  EXPECT_EQ(queue.disk.text, lines(0, 4));
}

TEST_F(IntakeTest, LeavesAJournalOfANewerFormat) {
  folder.write("@ringfeed/journal/v2-1-1/00000000", lines(0, 1));
  ::testing::internal::CaptureStderr();
  start();
  run(5s);
  EXPECT_THAT(::testing::internal::GetCapturedStderr(), HasSubstr("a journal of format 2"));
  EXPECT_EQ(queue.now.text, "");
  EXPECT_THAT(names(layout.journals), ElementsAre("v2-1-1"));
}

TEST_F(IntakeTest, AnImportNeitherStarvesTheJournalNorOverrunsTheQueue) {
  const WriteEnd own = new_journal();
  folder.write("a.output", long_lines(5000));
  start(own.path());
  run(0s);
  write(own, lines(9000, 9001));
  run(0s);
  EXPECT_THAT(queue.now.text, HasSubstr(line(9000)));
  EXPECT_THAT(queue.now.text, ::testing::Not(HasSubstr(line(4999))));

  queue.room = false;
  const std::string before = queue.now.text;
  EXPECT_GT(run(), 0s);
  EXPECT_EQ(queue.now.text, before);
  EXPECT_FALSE(reader->caught_up());
}

TEST_F(IntakeTest, KeepsAFileUntilItsLinesAreDurable) {
  folder.write("a", lines(0, 3, "ignored"));
  start();
  run(5s, false);
  EXPECT_EQ(queue.now.text, lines(0, 3));
  EXPECT_EQ(names(folder.path()).size(), 2);
  queue.commit();
  reader->remove_finished_sources();
  EXPECT_THAT(names(folder.path()), ElementsAre("@ringfeed"));
}

TEST_F(IntakeTest, HonoursInnfeedsCheckpoint) {
  const std::size_t length = lines(0, 1).size();
  const std::vector<std::pair<std::size_t, int>> cases{
      {2 * length, 2}, {2 * length + 1, 3}, {5 * length, 5}, {5 * length + 1, 1}};
  for (const auto& [offset, first] : cases) {
    folder.write("a.input", fmt::format("{:<{}}\n", offset, length - 1) + lines(1, 5));
    queue = {};
    start();
    run();
    EXPECT_EQ(queue.now.text, lines(first, 5)) << offset;
  }
}

TEST_F(IntakeTest, LeavesWhatIsNotItsOwn) {
  const std::string dropped = fmt::format("innfeed-dropped.A{:06}", ::getppid());
  for (const char* name : {"a.output", "a.tmp", "b", "b.output", "@ringfeed/inbox/.draft"}) {
    folder.write(name, lines(0, 1));
  }
  folder.write(dropped, lines(0, 1));
  folder.write("a.lock", fmt::format("{}\n", ::getppid()));
  start();
  run(5s);
  EXPECT_EQ(queue.now.text, "");
  EXPECT_TRUE(reader->caught_up());

  folder.write("a.lock", "999999999\n");
  folder.write("innfeed-dropped.B999999999", lines(1, 2, "b"));
  run(5s);
  EXPECT_EQ(queue.now.text, lines(0, 1) + lines(1, 2, "b"));
  EXPECT_THAT(names(folder.path()),
              ElementsAre("@ringfeed", "a.lock", "a.tmp", "b", "b.output", dropped));
}

TEST_F(IntakeTest, FollowsASpillFileUntilInndClosesIt) {
  const std::string spill_file = folder.write("outgoing/innfeed!", lines(0, 1));
  settings.spill_files = {spill_file};
  auto innd = open_file(spill_file, O_WRONLY | O_APPEND);
  start();
  run(1min);
  ASSERT_TRUE(write_all(innd->get(), lines(1, 2) + line(2), {}));
  run(1min);
  EXPECT_EQ(queue.now.text, lines(0, 2));
  ASSERT_TRUE(write_all(innd->get(), "\n", {}));
  innd->reset();
  run();
  append(spill_file, lines(3, 4));
  run();
  EXPECT_EQ(queue.disk.text, lines(0, 4));
  EXPECT_THAT(names(folder / "outgoing"), IsEmpty());
}

TEST_F(IntakeTest, WaitsForAFileThatStopsInsideALine) {
  folder.write("a", lines(0, 2).substr(0, 70));
  start();
  run();
  EXPECT_FALSE(reader->caught_up());
  append(folder / "a", lines(0, 2).substr(70));
  run();
  EXPECT_EQ(queue.disk.text, lines(0, 2));
}

TEST_F(IntakeTest, TakesTheInboxInOrderHoweverFull) {
  start();
  run();
  for (int i = 0; i < 200; ++i) folder.write(fmt::format("@ringfeed/inbox/{:03}", i), line(i));
  EXPECT_FALSE(reader->caught_up());
  run();
  EXPECT_EQ(queue.disk.text, lines(0, 200));
  EXPECT_THAT(names(layout.inbox), IsEmpty());
}

TEST_F(IntakeTest, FollowsAFileThatIsWrittenStraightIntoTheInbox) {
  start();
  run();
  std::ofstream writer(layout.inbox + "/direct");
  for (int i = 0; i < 2; ++i) {
    run();
    writer << line(i) << std::flush;
  }
  writer.close();
  run();
  EXPECT_EQ(queue.disk.text, lines(0, 2));
  EXPECT_THAT(names(layout.inbox), IsEmpty());
}

TEST_F(IntakeTest, ResumesAFunnelFileAndFinishesOneThatWasMovedAside) {
  settings.input_file = folder.write("funnel", lines(0, 2) + line(2));
  start();
  run();
  EXPECT_EQ(queue.disk.text, lines(0, 2));
  append(settings.input_file, "\n");
  start();
  run();
  EXPECT_EQ(queue.disk.text, lines(0, 3));

  append(settings.input_file, lines(3, 4));
  std::filesystem::rename(settings.input_file, folder / "funnel.old");
  start();
  run();
  append(settings.input_file, lines(4, 5));
  run();
  EXPECT_EQ(queue.disk.text, lines(0, 5));
  EXPECT_EQ(queue.disk.notes.size() - queue.disk.notes.count(kKnownFunnelsNote), 1);
}

TEST_F(IntakeTest, NoticesAFunnelFileThatWasEmptiedAndHasGrownAgain) {
  settings.input_file = folder.write("funnel", lines(0, 2));
  start();
  run();
  folder.write("funnel", lines(2, 5));
  run();
  folder.write("funnel", lines(5, 9));
  start();
  run();
  EXPECT_EQ(queue.disk.text, lines(0, 9));
}

TEST(SilenceTimer, IgnoresTheFileTime) {
  const testing::TempDir folder;
  folder.write("file", "a");
  const Fd file = std::move(*open_file(folder / "file", O_RDWR | O_APPEND));
  const Instant start = clock_now();
  SilenceTimer timer(5s);
  EXPECT_EQ(timer.silent_for(file.get(), start), 5s);
  ASSERT_TRUE(write_all(file.get(), "b", "file"));
  const std::array<timespec, 2> long_ago{};
  ASSERT_EQ(::futimens(file.get(), long_ago.data()), 0);
  EXPECT_EQ(timer.silent_for(file.get(), start + 1s), 0s);
  EXPECT_EQ(timer.silent_for(file.get(), start + 4s), 3s);
}

TEST_F(IntakeTest, AJournalFollowsOneThatWasStartedBeforeTheClockWentBack) {
  ASSERT_TRUE(make_directories(layout.root));
  const Instant earlier = journal::next_stamp(layout.root, wall_now() + 48h).value;
  EXPECT_GT(journal::parse_name(name_of(new_journal().path()))->began, earlier);
}

// A keeper that is slow to start counts back from its stamp, past those that others have made.
TEST_F(IntakeTest, StampsThatComeCloseTogetherIgnoreAStepOfTheClock) {
  ASSERT_TRUE(make_directories(layout.root));
  journal::next_stamp(layout.root);
  const Instant before_step = wall_now() - 48h;
  const std::array times{to_timespec(uptime()), to_timespec(before_step.time_since_epoch())};
  ASSERT_EQ(::utimensat(AT_FDCWD, (layout.root + "/last-stamp").c_str(), times.data(), 0), 0);
  const Instant next = journal::next_stamp(layout.root).value;
  EXPECT_GT(next, before_step);
  EXPECT_LT(next, before_step + 1h);
}

TEST_F(IntakeTest, ATakenFileFollowsTheJournalsWhateverTheQueuesTime) {
  const WriteEnd own = new_journal();
  now -= 48h;
  folder.write("a.output", lines(0, 1));
  start(own.path());
  run(1s, false);
  const std::vector<std::string> files = names(folder.path());
  const auto taken = parse_taken_name("@taken.", files.back());
  ASSERT_TRUE(taken);
  EXPECT_GT(taken->taken, journal::parse_name(name_of(own.path()))->began);
}

}  // namespace
}  // namespace ringfeed::input
