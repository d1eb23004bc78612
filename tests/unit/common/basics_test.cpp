// Text, buffers and files.
#include <gtest/gtest.h>

#include <rapidcheck/gtest.h>
#include <thread>

#include "common/fd.h"
#include "common/log.h"
#include "common/log_file.h"
#include "common/outbox.h"
#include "common/text.h"
#include "tests/support/temp_dir.h"

namespace ringfeed {
namespace {

TEST(Text, PrintableKeepsUtf8AndEscapesTheRest) {
  EXPECT_EQ(printable("caf\xc3\xa9"), "caf\xc3\xa9");
  const std::string right_to_left_override{'\xe2', '\x80', '\xae'};
  EXPECT_EQ(printable(right_to_left_override), "\\xe2\\x80\\xae");
  EXPECT_EQ(printable("a\r\n\x1b[2J\xe9\xc2\x9b"), "a\\x0d\\x0a\\x1b[2J\\xe9\\xc2\\x9b");
}

RC_GTEST_PROP(Outbox, GivesBackWhatWasAddedInOrder, (const std::vector<std::string>& pieces)) {
  Outbox outbox;
  std::string added;
  std::string taken;
  const auto take = [&](std::size_t max_bytes) {
    const std::string_view front = outbox.front().substr(0, max_bytes);
    taken += front;
    outbox.consume(front.size());
  };
  for (const std::string& piece : pieces) {
    added += piece;
    if (*rc::gen::arbitrary<bool>()) {
      outbox.append(piece);
    } else {
      outbox.append(SharedBytes::copy_of(piece));
    }
    if (!outbox.empty()) take(*rc::gen::inRange(0, 40));
  }
  while (!outbox.empty()) take(1000);
  RC_ASSERT(taken == added);
  RC_ASSERT(outbox.consumed() == added.size());
}

TEST(SharedBytes, MayOutliveItsThreadsPool) {
  std::thread([] {
    thread_local SharedBytes late;  // destroyed after the pool has been closed
    late = SharedBytes::copy_of("late");
    EXPECT_EQ(SharedBytes::copy_of("early").view(), "early");
    EXPECT_EQ(late.view(), "late");
  }).join();
}

TEST(Files, ReadStopsAtTheLimit) {
  const testing::TempDir dir;
  ASSERT_TRUE(replace_file(dir / "f", "12345", Durability::synced));
  EXPECT_EQ(*read_file(dir / "f", {5}), "12345");
  EXPECT_EQ(read_file(dir / "f", {4}).error().kind, ErrorKind::too_large);
}

TEST(LogFile, ShrinksToWholeLines) {
  const testing::TempDir dir;
  LogFile file(dir / "log");
  ASSERT_TRUE(file.append("first\nsecond\nthird\n"));
  file.shrink(10, 9);
  ASSERT_TRUE(file.append("fourth\n"));
  EXPECT_EQ(*read_file(dir / "log", {kKiB}), "third\nfourth\n");
}

TEST(Throttle, ALastingFaultIsLoggedLessAndLessAndANewOneAtOnce) {
  log::Throttle throttle;
  Instant now(24h);
  const auto lines_in_a_day = [&] {
    int lines = 0;
    for (const Instant end = now + 24h; now < end; now += 10s)
      lines += throttle.allows(now) ? 1 : 0;
    return lines;
  };
  EXPECT_EQ(lines_in_a_day(), 11);
  EXPECT_EQ(lines_in_a_day(), 1);
  EXPECT_TRUE(throttle.allows(now + 1h));
}

}  // namespace
}  // namespace ringfeed
