// BackgroundWriter, over a disk that the test can hold up.
#include "common/background_writer.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <pthread.h>

#include <future>
#include <optional>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

namespace ringfeed {
namespace {

using ::testing::ElementsAre;

// Its first write is stuck until the test releases it.
struct SlowDisk {
  ~SlowDisk() { destroyed.set_value(writes); }

  void write(const std::string& text) {
    if (writes.empty()) {
      entered.set_value();
      released.get_future().wait();
    }
    writes.push_back(text);
  }

  std::promise<void> entered;
  std::promise<void> released;
  std::promise<std::vector<std::string>> destroyed;
  std::vector<std::string> writes;
};

class StuckWriter : public ::testing::Test {
 protected:
  StuckWriter() {
    writer.emplace("test", [disk = disk](const std::string& text) { disk->write(text); });
    append("a");
    disk->entered.get_future().wait();
  }

  void append(const char* text) {
    writer->update([text](std::string& pending) { pending += text; });
  }

  std::shared_ptr<SlowDisk> disk = std::make_shared<SlowDisk>();
  std::optional<BackgroundWriter<std::string>> writer;
};

TEST_F(StuckWriter, UpdatesDuringAWriteAreTakenTogetherByTheNext) {
  append("b");
  append("c");
  writer->write_without_thread();  // does nothing, as there is a thread
  disk->released.set_value();
  writer->flush();
  EXPECT_THAT(disk->writes, ElementsAre("a", "bc"));
}

TEST_F(StuckWriter, FlushGivesUpAfterASecond) {
  const Instant start = clock_now();
  writer->flush();
  EXPECT_GE(clock_now() - start, 999ms);
  disk->released.set_value();
}

TEST_F(StuckWriter, DestructionDoesNotWaitAndTheThreadWritesTheRestAndEnds) {
  auto writes = disk->destroyed.get_future();
  append("b");
  writer.reset();
  disk->released.set_value();
  disk.reset();
  EXPECT_THAT(writes.get(), ElementsAre("a", "b"));
}

TEST(BackgroundWriter, WritesNothingWithoutAnUpdate) {
  BackgroundWriter<int> writer("test", [](int) { FAIL(); });
  writer.write_without_thread();
  writer.flush();
}

TEST(BackgroundWriter, KeepsAnUpdateForWhichNoThreadCouldStart) {
  const auto written = std::make_shared<std::string>();
  BackgroundWriter<std::string> writer("test", [written](const auto& text) { *written += text; });

  // No thread can have a stack that is larger than the address space.
  pthread_attr_t attributes;
  std::size_t normal_stack = 0;
  ASSERT_EQ(pthread_getattr_default_np(&attributes), 0);
  pthread_attr_getstacksize(&attributes, &normal_stack);
  pthread_attr_setstacksize(&attributes, std::size_t{1} << 60);
  pthread_setattr_default_np(&attributes);
  EXPECT_THROW(writer.update([](std::string& pending) { pending += "a"; }), std::system_error);
  pthread_attr_setstacksize(&attributes, normal_stack);
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);

  writer.write_without_thread();
  EXPECT_EQ(*written, "a");
  writer.update([](std::string& pending) { pending += "b"; });
  writer.flush();
  EXPECT_EQ(*written, "ab");
}

TEST(BackgroundWriter, LosesNoUpdateFromSeveralThreads) {
  const auto total = std::make_shared<int>();
  BackgroundWriter<int> writer("test", [total](int count) { *total += count; });
  std::vector<std::thread> threads(4);
  for (std::thread& thread : threads) {
    thread = std::thread([&] {
      for (int i = 0; i < 1000; ++i) writer.update([](int& count) { ++count; });
    });
  }
  for (std::thread& thread : threads) thread.join();
  writer.flush();
  EXPECT_EQ(*total, 4000);
}

}  // namespace
}  // namespace ringfeed
