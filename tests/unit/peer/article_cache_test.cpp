#include "feeder/peer/article_cache.h"

#include <gmock/gmock.h>

namespace ringfeed::peer {
namespace {

using Batches = std::vector<std::string>;

// Each article is its own location, a letter. Remembers the letters of each batch.
struct LetterSpool : spool::Spool, Background {
  struct Reader : spool::Reader {
    explicit Reader(Batches& seen) : batches(seen) {}
    void read(std::span<spool::Read> reads, ByteSize, spool::Wait) override {
      std::string& letters = batches.emplace_back();
      for (spool::Read& read : reads) {
        letters += read.location;
        read.status = spool::ReadStatus::ok;
        read.article = SharedBytes::copy_of(read.location);
      }
    }
    Batches& batches;
  };

  std::unique_ptr<spool::Reader> reader() override { return std::make_unique<Reader>(batches); }
  void run(std::function<void()>, std::function<void()>) override { FAIL() << "went to disk"; }

  Batches batches;
};

class SharedReading : public ::testing::Test {
 protected:
  // Lower-case articles go to several peers, and upper-case ones to one.
  SharedReading() {
    auto block = std::make_shared<queue::Block>();
    for (char letter = 'A'; letter <= 'z'; ++letter) {
      block->add(letter, {{&letter, 1}, "<id@test>", now, letter >= 'a'});
    }
    slice.block = block;
  }

  queue::Item item(char letter) { return {slice, static_cast<queue::Slot>(letter)}; }

  std::string read(std::string_view letters) {
    std::vector<queue::Item> items;
    for (const char letter : letters) items.push_back(item(letter));
    std::string text;
    for (const auto& result : articles.read(items, {kMiB}, now)) text += result.article.view();
    return text;
  }

  Instant now{1h};
  queue::Slice slice;
  std::shared_ptr<LetterSpool> spool = std::make_shared<LetterSpool>();
  ArticleCache articles{spool, *spool};
};

TEST_F(SharedReading, OneReadServesAllPeersForAWhile) {
  EXPECT_EQ(read("bdX"), "bdX");
  EXPECT_EQ(read("abcdeX"), "abcdeX");
  articles.step(now + 1s);
  EXPECT_EQ(read("a"), "a");
  EXPECT_EQ(spool->batches, (Batches{"bdX", "aceX", "a"}));
}

TEST_F(SharedReading, WhatPeersAnnounceIsReadTogetherAndInOrder) {
  for (const char letter : {'c', 'a', 'X', 'b', 'a'}) articles.announce(item(letter));
  articles.read_announced(now);
  EXPECT_EQ(read("ac") + read("ab"), "acab");
  EXPECT_EQ(spool->batches, Batches{"abc"});
}

TEST_F(SharedReading, ALeaderYieldsOnlyToNearbyWorkAndNeverForLong) {
  const auto turns_yielded = [&](std::string_view straggler, ByteSize typical) {
    int count = 0;
    for (int turn = 0; turn < 4; ++turn) {
      read(straggler);
      articles.step(now);
      count += articles.should_yield(item('z'), typical) ? 1 : 0;
    }
    return count;
  };
  EXPECT_EQ(turns_yielded("a", {kMiB}), 3);
  EXPECT_EQ(turns_yielded("a", {kKiB}), 0);       // the cache spans the gap
  EXPECT_EQ(turns_yielded("a", {10 * kMiB}), 0);  // that is a backlog
  EXPECT_EQ(turns_yielded("", {kMiB}), 0);        // its link is full
}

}  // namespace
}  // namespace ringfeed::peer
