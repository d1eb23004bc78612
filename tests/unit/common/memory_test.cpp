// The memory budget, and the pages that sockets are given.
#include <gtest/gtest.h>

#include <cstring>
#include <vector>

#include "common/new_pages.h"
#include "common/splicer.h"
#include "tests/support/loops.h"
#include "tests/support/memory_budget.h"

// Without this option a sanitizer ends the program when the system refuses memory.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" const char* __asan_default_options() { return "allocator_may_return_null=1"; }
extern "C" const char* __tsan_default_options() { return "allocator_may_return_null=1"; }
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace ringfeed::testing {
namespace {

TEST(MemoryBudget, CountsBytesForAsLongAsAnyViewOfThemLives) {
  const ByteSize before = memory::in_use();
  SharedBytes slice = SharedBytes::allocate(kMiB).slice(5, 1);
  EXPECT_GE(memory::in_use().bytes, before.bytes + kMiB);
  slice = {};
  EXPECT_EQ(memory::in_use(), before);
}

TEST(MemoryBudget, RefusesWhatDoesNotFitAndCachesNothingWhenShort) {
  const ScopedBudget budget({memory::in_use().bytes + 3 * kMiB});
  const auto first = SharedBytes::try_allocate(2 * kMiB);
  EXPECT_TRUE(first);
  EXPECT_FALSE(SharedBytes::try_allocate(2 * kMiB));
  EXPECT_FALSE(memory::is_short());
  EXPECT_GT(memory::cache_size().bytes, 0U);

  const SharedBytes second = SharedBytes::allocate(2 * kMiB);
  EXPECT_TRUE(memory::is_short());
  EXPECT_EQ(memory::cache_size().bytes, 0U);
  EXPECT_EQ(memory::piece_size(), memory::share());
}

TEST(MemoryBudget, ARefusalCutsItOnlyForAWhile) {
  constexpr std::size_t kMoreThanAnySystemHas = std::size_t{1} << 60;
  const ScopedBudget budget({2 * kMoreThanAnySystemHas});
  const SharedBytes held = SharedBytes::allocate(2 * kMiB);
  EXPECT_FALSE(SharedBytes::try_allocate(kMoreThanAnySystemHas));
  memory::restore_budget_if_due(clock_now() + 9min);
  EXPECT_TRUE(memory::is_short());
  memory::restore_budget_if_due(clock_now() + 11min);
  EXPECT_EQ(memory::budget().bytes, 2 * kMoreThanAnySystemHas);
}

class Splicing : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!NewPages().allocate(1)) GTEST_SKIP() << "this system has no huge pages, or cannot splice";
  }

  NewPages pages;
};

TEST_F(Splicing, NewPagesLeaveAQuarterOfTheBudgetToOthers) {
  const ByteSize before = memory::in_use();
  const ScopedBudget budget({32 * kMiB});
  std::vector<SharedBytes> held;
  while (auto bytes = pages.allocate(750'000)) held.push_back(std::move(*bytes));
  EXPECT_GT(held.size(), 20U);
  EXPECT_LE(memory::in_use().bytes, 24 * kMiB);
  held.clear();
  pages = {};
  EXPECT_EQ(memory::in_use(), before);
}

TEST_F(Splicing, WhatASocketHoldsOutlivesTheViewAndIsNeverWrittenAgain) {
  Port port;
  port.listen();
  const Fd near = tcp_socket();
  std::ignore = ::connect(near.get(), port.address(), sizeof(sockaddr_in));
  Fd far;
  while (!(far = port.accept())) continue;

  const std::string text = noise(60'000);
  SharedBytes bytes = pages.allocate(text.size()).value();
  text.copy(bytes.writable(), text.size());
  const ssize_t sent = Splicer().send(near.get(), bytes.view(), false).value();
  ASSERT_GT(sent, 0);
  bytes = {};
  for (int i = 0; i < 64; ++i) std::memset(pages.allocate(kMiB).value().writable(), '!', kMiB);

  std::string heard;
  while (std::ssize(heard) < sent) ASSERT_TRUE(read_waiting(far, heard));
  EXPECT_TRUE(heard == text.substr(0, sent));
}

}  // namespace
}  // namespace ringfeed::testing
