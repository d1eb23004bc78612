// Sending from the page cache on each backend, and the guard on pages that can be overwritten.
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common/file_range.h"
#include "feeder/net/page_guard.h"
#include "tests/support/loops.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::net {
namespace {

struct SteadyWriter final : FileWriter {
  Margin margin(Instant /*now*/) const override { return ahead; }
  Margin ahead{.bytes = 1024 * kMiB, .least = 100s, .likely = 48h};
};

class FileSending : public testing::LoopTest, io::StreamEvents {
 protected:
  void SetUp() override {
    LoopTest::SetUp();
    if (!loop) return;
    port.listen();
    stream = loop->connect(testing::tcp_socket(), port.address(), sizeof(sockaddr_in), *this);
    ASSERT_TRUE(run_until([&] { return is_connected; }));
    far = port.accept();
  }

  void send(std::size_t offset, std::size_t size) {
    stream->outbox().append(std::make_shared<const FileRange>(file, offset, size, writer));
    stream->flush();
  }

  std::string receive(std::size_t size) {
    std::string got;
    EXPECT_TRUE(run_until([&] { return !testing::read_waiting(far, got) || got.size() >= size; }));
    return got;
  }

  unsigned user_timeout_ms() const {
    unsigned value = 0;
    socklen_t size = sizeof value;
    ::getsockopt(stream->socket(), IPPROTO_TCP, TCP_USER_TIMEOUT, &value, &size);
    return value;
  }

  void on_connected() override { is_connected = true; }
  void on_received(std::string_view /*bytes*/) override {}
  void on_sent() override {}
  void on_closed(int error) override { closed = error; }

  testing::TempDir folder;
  const std::string text = testing::noise(12 * kMiB);
  const std::string path = folder.write("file", text);
  std::shared_ptr<const Fd> file =
      std::make_shared<const Fd>(std::move(*open_file(path, O_RDONLY)));
  std::shared_ptr<SteadyWriter> writer = std::make_shared<SteadyWriter>();

  testing::Port port;
  std::unique_ptr<io::Stream> stream;
  Fd far;
  bool is_connected = false;
  std::optional<int> closed;
};

TEST_P(FileSending, RangesAndTextGoInOrderThroughAFullSocket) {
  stream->outbox().append("first");
  send(7, 10 * kMiB);
  send(0, 1);
  stream->outbox().append("between");
  send(5000, 200'000);
  stream->outbox().append("last");
  run_for(20ms);
  const std::string expected = "first" + text.substr(7, 10 * kMiB) + text[0] + "between" +
                               text.substr(5000, 200'000) + "last";
  EXPECT_TRUE(receive(expected.size()) == expected);
}

TEST_P(FileSending, PagesThatHaveLeftTheCacheAreNotReadByTheLoop) {
  ::fdatasync(file->get());
  ::posix_fadvise(file->get(), 0, 0, POSIX_FADV_DONTNEED);
  if (FileRange(file, 0, kMiB, {}).state(clock_now()) == FileRange::State::ready) {
    GTEST_SKIP() << "this file system keeps its pages in memory";
  }
  const auto blocks_read_by_loop = [] {
    rusage usage{};
    ::getrusage(RUSAGE_THREAD, &usage);
    return usage.ru_inblock;
  };
  const long before = blocks_read_by_loop();
  send(0, text.size());
  EXPECT_TRUE(receive(text.size()) == text);
  EXPECT_LT(blocks_read_by_loop() - before, kMiB / 512);
}

TEST_P(FileSending, AFileThatWasCutShortEndsTheConnection) {
  send(text.size() - 10, 200'000);
  ASSERT_TRUE(run_until([&] { return closed.has_value(); }));
  EXPECT_EQ(closed, EIO);
}

TEST_P(FileSending, ARangeIsNotSentOnceItsWriterIsNear) {
  send(0, kMiB);
  writer->ahead.bytes = 100 * kMiB;
  EXPECT_EQ(receive(1), "");
  EXPECT_EQ(closed, ESTALE);
}

TEST_P(FileSending, TheGuardAdmitsOnlyWhatIsFarInBytesAndInTime) {
  PageGuard guard(*loop, *stream, [] {});
  const FileWriter::Margin safe = writer->ahead;
  // The last is refused because this peer is on the same host.
  for (const FileWriter::Margin margin : {FileWriter::Margin{255 * kMiB, safe.least, safe.likely},
                                          {safe.bytes, 29s, safe.likely},
                                          {safe.bytes, safe.least, 23h}}) {
    writer->ahead = margin;
    EXPECT_FALSE(guard.admit(writer));
  }
  EXPECT_EQ(user_timeout_ms(), 0);
}

TEST_P(FileSending, TheGuardLimitsTheSocketOnlyWhileItHoldsPages) {
  PageGuard guard(*loop, *stream, [] { ADD_FAILURE(); });
  ASSERT_TRUE(guard.admit(writer));
  send(0, 8 * kMiB);
  run_for(250ms);
  EXPECT_EQ(user_timeout_ms(), 33'000);
  receive(8 * kMiB);
  EXPECT_TRUE(run_until([&] { return user_timeout_ms() == 0; }));
}

TEST_P(FileSending, TheGuardResetsAStalledConnectionWhenTheWriterNears) {
  std::optional<PageGuard> guard;
  guard.emplace(*loop, *stream, [&] {
    guard.reset();
    stream.reset();
  });
  ASSERT_TRUE(guard->admit(writer));
  send(0, 2 * kMiB);
  run_for(20ms);
  writer->ahead.least = 9s;
  ASSERT_TRUE(run_until([&] { return !stream; }));
  run_for(20ms);
  EXPECT_LT(receive(2 * kMiB).size(), kMiB);
}

INSTANTIATE_TEST_SUITE_P(Loops, FileSending, testing::every_loop(), testing::loop_name);

}  // namespace
}  // namespace ringfeed::net
