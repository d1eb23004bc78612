// Reading articles from cyclic buffers.
#include <atomic>
#include <mutex>
#include <random>
#include <thread>

#include "tests/unit/spool/fixture.h"

namespace ringfeed::spool {
namespace {

using ::testing::HasSubstr;

using Cnfs = SpoolTest;

TEST_F(Cnfs, ReadsAnyMixOfSizesBuffersAndOrder) {
  std::mt19937 random(1);
  std::vector<FakeCycbuff> buffers;
  for (const std::uint32_t block : {512, 4096, 16384}) {
    buffers.push_back(add_buffer(fmt::format("B{}", block), 32 * kMiB, block));
  }
  Articles all;
  for (int i = 0; i < 900; ++i) {
    const std::size_t sizes[] = {60 + random() % 9000, 4072, 4073, 60 + random() % 90'000};
    all.push_back(buffers[random() % 3].store(make_article(i, sizes[random() % 4])));
  }
  EXPECT_EQ(statuses(all), times(all.size(), 'o'));
  for (int round = 0; round < 20; ++round) {
    Articles some(200);
    for (Article& article : some) article = all[random() % all.size()];
    EXPECT_EQ(statuses(some), times(some.size(), 'o'));
  }
}

TEST_F(Cnfs, OnlyAdjacentArticlesShareMemory) {
  const Articles all = add_buffer("ONE").fill(0, 100);
  const auto dense = read({all.begin(), all.begin() + 64});
  EXPECT_EQ(dense[63].article.view().data() - dense[0].article.view().data(), 63 * 4096);
  for (const Read& sparse : read({all[0], all[2], all[20], all[99]})) {
    EXPECT_EQ(sparse.article.size(), 2500);
    EXPECT_LE(sparse.article.footprint(), 4096);
  }
}

TEST_F(Cnfs, StopsAtTheBudgetButAlwaysServesOne) {
  FakeCycbuff buffer = add_buffer("ONE");
  const Articles small = buffer.fill(0, 6);
  const Articles large = buffer.fill(6, 3, 750'000);
  EXPECT_EQ(statuses(small, Wait::yes, {16 * kKiB}), "oooo--");
  EXPECT_EQ(statuses(small, Wait::yes, {0}), "o-----");
  EXPECT_EQ(statuses(large, Wait::yes, {256 * kKiB}), "o--");
  EXPECT_EQ(statuses({}), "");
}

TEST_F(Cnfs, CancelledAndMisnamedArticlesAreMissing) {
  FakeCycbuff buffer = add_buffer("ONE");
  Articles all = buffer.fill(0, 5);
  EXPECT_EQ(statuses(all), "ooooo");
  buffer.cancel(all[1]);
  all[3].id = "<3@test.example.org>";
  EXPECT_EQ(statuses(all), "omomo");
}

TEST_F(Cnfs, ATokenThatTheBufferNeverGaveOutFails) {
  Articles all = add_buffer("ONE").fill(0, 5);
  all[0].location = packed("@03004F4E450000000000FFFFFFFF00000001@");
  all[2].location = packed("@03004F4E4500000000000000000000000001@");
  all[1].location = packed("@03004F4E4500000000000000010000000001@");  // never written
  all[3].location = packed("@03004F4E4500000000000000010000000003@");  // a later cycle
  all[4].location = packed("@030054574F00000000000000000400000001@");
  EXPECT_EQ(statuses(all), "fffff");
  EXPECT_THAT(reason(all[4]), HasSubstr("cycbuff.conf has no buffer TWO"));
}

TEST_F(Cnfs, AWrapTakesJustWhatItOverwroteEvenWhileTheHeaderLags) {
  FakeCycbuff buffer = add_buffer("ONE", 16 * 4096);
  const Articles old = buffer.fill(0, 10);
  EXPECT_EQ(statuses(old), "oooooooooo");
  const Articles fresh = buffer.fill(10, 2, 6000);
  EXPECT_EQ(statuses(old), "mmmmoooooo");
  EXPECT_EQ(statuses({old[4], fresh[0], old[0], fresh[1]}), "oomo");
  buffer.write_header();
  EXPECT_EQ(statuses(old), "mmmmoooooo");
  buffer.fill(12, 12);
  EXPECT_EQ(statuses(old), "mmmmmmmmmm");
}

TEST_F(Cnfs, ArticlesThatInndWritesOverAfterACrashAreMissing) {
  FakeCycbuff buffer = add_buffer("ONE");
  const Articles old = buffer.fill(0, 6);
  buffer.rewind_to(old[2]);
  const Articles fresh = buffer.fill(10, 1, 6000);
  EXPECT_EQ(statuses(old), "oommoo");
  EXPECT_EQ(statuses(fresh), "o");
}

TEST_F(Cnfs, AStrayBitCostsNothing) {
  FakeCycbuff buffer = add_buffer("ONE");
  const Articles all = buffer.fill(0, 3, 10'000);
  buffer.mark(FakeCycbuff::block_of(all[1]) + 1, true);
  EXPECT_EQ(statuses(all), "ooo");
}

TEST_F(Cnfs, TooLargeOrCutShortIsUnusableOnlyUnderItsOwnId) {
  FakeCycbuff buffer = add_buffer("ONE");
  Article cut = make_article(2);
  cut.wire.pop_back();
  Articles all{buffer.store(make_article(0, kLimit.bytes)),
               buffer.store(make_article(1, kLimit.bytes + 1)), buffer.store(cut)};
  EXPECT_EQ(statuses(all), "ouu");
  EXPECT_EQ(reason(all[1]), "1048577 bytes is over max-article-size (1048576)");
  for (Article& article : all) article.id = "<other@test.example>";
  EXPECT_EQ(statuses(all), "mmm");

  reader = Spool::open(paths, {2499})->reader();
  EXPECT_EQ(statuses(buffer.fill(3, 2)), "uu");
}

TEST_F(Cnfs, FindsABufferThatIsAddedOrReplaced) {
  const Article first = add_buffer("ONE").store(make_article(0));
  EXPECT_EQ(statuses({first}), "o");
  const Article second = add_buffer("TWO").store(make_article(1));
  EXPECT_EQ(statuses({second}, Wait::no), "w");
  EXPECT_EQ(statuses({first, second}), "oo");

  ASSERT_EQ(::unlink((dir / "ONE").c_str()), 0);
  const Article third = FakeCycbuff(dir / "ONE", "ONE", kMiB, 4096).store(make_article(2));
  EXPECT_EQ(statuses({first, second, third}), "moo");
}

TEST_F(Cnfs, AHalfWrittenConfigurationLosesNothing) {
  FakeCycbuff buffer = add_buffer("ONE");
  const Articles all = buffer.fill(0, 2);
  buffer.cancel(all[0]);
  EXPECT_EQ(statuses(all), "mo");
  dir.write("cycbuff.conf", "");
  EXPECT_EQ(statuses(all), "mo");

  // Even with its file gone too, the buffer may only be unmounted.
  ASSERT_EQ(::unlink((dir / "ONE").c_str()), 0);
  reader = spool->reader();
  EXPECT_EQ(statuses(all), "ff");
}

TEST_F(Cnfs, ABufferThatIsNotReadyFailsUntilItIs) {
  FakeCycbuff buffer = add_buffer("ONE");
  const Articles all = buffer.fill(0, 2);
  for (const char* name : {"cycbuff.conf", "ONE"}) {
    std::filesystem::rename(dir / name, dir / "away");
    EXPECT_EQ(statuses(all), "ff");
    EXPECT_THAT(reason(all[0]), HasSubstr(dir / name));
    std::filesystem::rename(dir / "away", dir / name);
  }
  for (const std::uint64_t field : {0, 8, 88, 192}) {
    write_at(buffer.file(), field, "?");
    EXPECT_EQ(statuses(all), "ff") << field;
    buffer.write_header();
    EXPECT_EQ(statuses(all), "oo");
  }
  ASSERT_EQ(::ftruncate(buffer.file().get(), FakeCycbuff::kDataStart + 4096), 0);
  EXPECT_EQ(statuses(all), "of");
}

TEST_F(Cnfs, ARacingWriterNeverYieldsTornBytes) {
  // Equal sizes put a new terminator just where the old one was, so only the second look can tell.
  constexpr std::size_t kSize = 30'000;
  FakeCycbuff buffer = add_buffer("ONE", 300'000, 16384);
  std::mutex mutex;
  Articles latest = buffer.fill(0, 8, kSize);
  std::atomic<bool> done = false;
  std::thread writer([&] {
    for (int number = 8; !done; ++number) {
      Article article = buffer.store(make_article(number, kSize));
      const std::lock_guard lock(mutex);
      latest[number % 8] = std::move(article);
    }
  });
  std::string seen;
  const Instant enough = clock_now() + 1s;
  while (clock_now() < enough || seen.find('m') == std::string::npos) {
    const Articles batch = [&] {
      const std::lock_guard lock(mutex);
      return latest;
    }();
    seen += statuses(batch);
  }
  done = true;
  writer.join();
  EXPECT_EQ(seen.find_first_not_of("om"), std::string::npos) << seen[seen.find_first_not_of("om")];
  EXPECT_EQ(statuses(latest), "oooooooo");
}

}  // namespace
}  // namespace ringfeed::spool
