#include "feeder/journal/copier.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <array>
#include <csignal>
#include <random>

#include "feeder/journal/format.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::journal {
namespace {

class CopierTest : public ::testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    std::array<int, 2> ends{};
    ASSERT_EQ(GetParam() == "pipe" ? ::pipe(ends.data())
                                   : ::socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()),
              0);
    channel.reset(ends[0]);
    innd.reset(ends[1]);
    ::fcntl(innd.get(), F_SETFL, O_NONBLOCK);
    ASSERT_TRUE(write_end);
  }

  // Sends bytes in which a repeat or a gap of any length shows.
  void send(std::size_t most) {
    while (stream.size() < sent + most)
      stream += std::to_string(stream.size()) + std::string(60, ' ');
    sent += std::max<ssize_t>(0, ::write(innd.get(), stream.data() + sent, most));
  }

  pid_t start_copier(rlim_t file_size_limit, bool traced = false) {
    const pid_t child = ::fork();
    if (child != 0) return child;
    const rlimit limit{file_size_limit, file_size_limit};
    ::setrlimit(RLIMIT_FSIZE, &limit);
    std::signal(SIGXFSZ, SIG_IGN);
    ::close(STDERR_FILENO);
    ::open("/dev/null", O_WRONLY);
    ::alarm(60);
    Copier copier(channel.get(), *write_end);
    if (traced && ::ptrace(PTRACE_TRACEME, 0, nullptr, nullptr) == 0) ::raise(SIGSTOP);
    copier.run(-1, kNever);
    ::_exit(0);
  }

  static void kill(pid_t child) {
    ::kill(child, SIGKILL);
    ::waitpid(child, nullptr, 0);
  }

  // A traced process stops before and after each system call. The channel is never left empty.
  void kill_after(int stops, std::mt19937& random) {
    const pid_t child = start_copier(RLIM_INFINITY, true);
    for (int status = 0;; --stops) {
      ::waitpid(child, &status, 0);
      ASSERT_TRUE(WIFSTOPPED(status));
      send(1 + random() % 8000);
      if (stops == 0) return kill(child);
      ::ptrace(PTRACE_SYSCALL, child, nullptr, nullptr);
    }
  }

  std::string journalled() const {
    std::string all;
    for (std::uint64_t segment = 0; segment <= write_end->state().segment; ++segment) {
      const auto bytes = read_file(segment_path(write_end->path(), segment), {kSegmentBytes});
      if (bytes) all += *bytes;
    }
    return all;
  }

  void expect_exact_copy() {
    Copier(channel.get(), *write_end).finish();
    const std::string copy = journalled();
    EXPECT_EQ(copy.size(), sent);
    EXPECT_TRUE(copy == stream.substr(0, sent));
  }

  testing::TempDir folder;
  Result<WriteEnd> write_end = WriteEnd::create(folder / "journal", -1, {});
  Fd channel;
  Fd innd;
  std::string stream;
  std::size_t sent = 0;
};

TEST_P(CopierTest, ADeathAtAnySystemCallNeitherLosesNorRepeatsAByte) {
  // Enough stops for the recovery from the last death and two rounds of copying.
  constexpr int kStops = 40;
  std::mt19937 random(1);
  for (int round = 0; round < kStops || sent <= kSegmentBytes; ++round) {
    kill_after(round % kStops, random);
    kill_after(static_cast<int>(random() % kStops), random);
  }
  expect_exact_copy();
}

TEST_P(CopierTest, WhatAFullDiskRefusesStaysInTheChannel) {
  send(30'000);
  for (const std::size_t limit : {1, 7'001, 20'000}) {
    const pid_t child = start_copier(limit);
    const Instant deadline = clock_now() + 20s;
    while (journalled().size() < limit && clock_now() < deadline) ::usleep(1000);
    kill(child);
    EXPECT_EQ(journalled().size(), limit);
  }
  expect_exact_copy();
}

TEST_P(CopierTest, EndOfFileEndsTheJournal) {
  send(100);
  innd.reset();
  Copier copier(channel.get(), *write_end);
  copier.run(-1, kNever);
  EXPECT_TRUE(copier.ended());
  EXPECT_NE(::access(notify_pipe_path(write_end->path()).c_str(), F_OK), 0);
  EXPECT_EQ(journalled(), stream.substr(0, 100));
}

TEST_P(CopierTest, AWriterThatIsLeftBehindGetsAnErrorOrElseTheLogSaysSo) {
  ::testing::internal::CaptureStderr();
  Copier(channel.get(), *write_end).finish();
  const bool is_logged = ::testing::internal::GetCapturedStderr().find("lost") != std::string::npos;
  const bool is_refused = ::send(innd.get(), "\n", 1, MSG_NOSIGNAL) < 0 && errno == EPIPE;
  EXPECT_NE(is_logged, is_refused);
}

INSTANTIATE_TEST_SUITE_P(Channels, CopierTest, ::testing::Values("socket", "pipe"));

}  // namespace
}  // namespace ringfeed::journal
