// Large articles that are left in their files, and the writer of a cyclic buffer.
#include "feeder/spool/cnfs/write_position.h"
#include "tests/unit/spool/fixture.h"

namespace ringfeed::spool {
namespace {

constexpr std::size_t kLarge = 200'000;

class InPlace : public SpoolTest {
 protected:
  Read read_in_place(const Article& article) {
    // The first read parses the maps.
    (void)spool->reader()->read_one(article.location, article.id);
    Read one{.location = article.location, .message_id = article.id, .allows_in_place = true};
    reader->read({&one, 1}, {kMiB}, Wait::no);
    return one;
  }

  static std::string bytes_of(const Read& read) {
    std::string rest(read.rest->size(), '\0');
    const auto offset = static_cast<off_t>(read.rest->offset());
    EXPECT_EQ(::pread(read.rest->fd(), rest.data(), rest.size(), offset), std::ssize(rest));
    return std::string(read.article.view()) + rest;
  }
};

TEST_F(InPlace, OnlyALargeArticleFarFromTheWriterIsLeftInItsBuffer) {
  FakeCycbuff wide = add_buffer("WIDE", 400 * kMiB);
  FakeCycbuff narrow = add_buffer("NARROW", 270 * kMiB);

  const Article large = wide.store(make_article(1, kLarge));
  const Read found = read_in_place(large);
  ASSERT_TRUE(found.rest);
  EXPECT_EQ(bytes_of(found), large.wire);

  for (const Article& article :
       {wide.store(make_article(2)), narrow.store(make_article(3, kLarge))}) {
    const Read copied = read_in_place(article);
    EXPECT_FALSE(copied.rest);
    EXPECT_EQ(copied.article.view(), article.wire);
  }
}

TEST_F(InPlace, TheUsualChecksStillApply) {
  FakeCycbuff buffer = add_buffer("WIDE", 400 * kMiB);
  Article misnamed = buffer.store(make_article(1, kLarge));
  misnamed.id = "<another@test.example>";
  Article cut = make_article(2, kLarge);
  cut.wire.back() = 'x';
  cut = buffer.store(cut);
  const Article cancelled = buffer.store(make_article(3, kLarge));
  buffer.cancel(cancelled);

  EXPECT_EQ(read_in_place(misnamed).status, ReadStatus::missing);
  EXPECT_EQ(read_in_place(cut).status, ReadStatus::unusable);
  EXPECT_EQ(read_in_place(cancelled).status, ReadStatus::missing);
  EXPECT_EQ(read_in_place(buffer.store(make_article(4, 2 * kMiB))).status, ReadStatus::unusable);
}

TEST_F(InPlace, ALongerCycbuffupdateWidensTheDistance) {
  cycbuff_conf = "cycbuffupdate:200\n";
  FakeCycbuff buffer = add_buffer("WIDE", 400 * kMiB);
  EXPECT_FALSE(read_in_place(buffer.store(make_article(1, kLarge))).rest);
}

class Writer : public ::testing::Test {
 protected:
  static constexpr std::uint64_t kLength = 10'240 * kMiB;
  static constexpr std::uint64_t kLag = 25 * kMiB;

  void observe(std::uint32_t cycle, std::uint64_t free, Duration header_age = {}) {
    position->observe({.length = kLength,
                       .free = free,
                       .updated = now - header_age,
                       .cycle = cycle,
                       .last_cycle = 0xffffff,
                       .block_size = 4096},
                      now, now);
  }

  FileWriter::Margin margin(std::uint32_t cycle, std::uint64_t offset) {
    return position->margin_of({{}, static_cast<std::uint32_t>(offset / 4096), cycle}, now);
  }

  Instant now{Seconds(1'800'000'000)};
  std::shared_ptr<WritePosition> position =
      std::make_shared<WritePosition>(std::make_shared<Fd>(), std::make_shared<PeakRate>(), 25);
};

TEST_F(Writer, NothingIsSafeUntilItsRateIsKnown) {
  observe(2, 100 * kMiB);
  EXPECT_FALSE(margin(2, 99 * kMiB).allows_holding());
  now += 1s;
  observe(2, 101 * kMiB);
  EXPECT_TRUE(margin(2, 99 * kMiB).allows_sending());
}

TEST_F(Writer, TheDistanceIsCountedForwardFromIt) {
  observe(2, 1000 * kMiB, 1h);
  EXPECT_EQ(margin(1, 1300 * kMiB).bytes, 300 * kMiB - kLag);
  EXPECT_NEAR(margin(2, 900 * kMiB).bytes, kLength - 100 * kMiB - kLag, kMiB);
  EXPECT_NEAR(margin(2, 1010 * kMiB).bytes, kLength - kLag, kMiB);
  EXPECT_EQ(margin(1, 1010 * kMiB).bytes, 0);
  EXPECT_EQ(margin(1, 900 * kMiB).bytes, 0);
  EXPECT_EQ(margin(0, 5000 * kMiB).bytes, 0);
}

TEST_F(Writer, AFastOneMustBeFurtherAwayAndIsRemembered) {
  observe(2, 1000 * kMiB, 1h);
  EXPECT_TRUE(margin(1, 3000 * kMiB).allows_sending());
  for (int second = 0; second < 60; ++second) {
    now += 1s;
    observe(2, 1100 * kMiB);
    EXPECT_FALSE(margin(1, 3000 * kMiB).allows_sending());
    EXPECT_TRUE(margin(2, 900 * kMiB).allows_sending());
  }
}

TEST_F(Writer, TheMarginRunsOutIfItCannotBeSeen) {
  observe(2, 1000 * kMiB, 1h);
  EXPECT_TRUE(margin(1, 1300 * kMiB).allows_sending());
  now += 30s;
  EXPECT_FALSE(margin(1, 1300 * kMiB).allows_holding());
}

}  // namespace
}  // namespace ringfeed::spool
