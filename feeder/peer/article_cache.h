// A sender thread's way to the spool. It never waits for a disk, and it lets one read of an article
// serve all the peers of the thread.
//
// Only articles that went to several peers are cached, and only briefly: within 16 MiB and half a
// second while some peer is behind, and otherwise a quarter of each. The memory budget may allow
// less. That is enough as long as those peers are at about the same place in the feed. Two things
// help. Before each round of turns, the peers announce what they are about to read, and the cache
// reads it all in one batch. And a peer that is a few megabytes ahead of another skips some of its
// turns, so that the other can catch up.
#pragma once

#include <functional>
#include <vector>

#include "common/background.h"
#include "common/ring_queue.h"
#include "feeder/queue/ready_queue.h"
#include "feeder/spool/reader.h"

namespace ringfeed::peer {

class ArticleCache {
 public:
  ArticleCache(std::shared_ptr<spool::Spool> spool, Background& disk);

  // For when a reload has changed the spool's paths.
  void set_spool(std::shared_ptr<spool::Spool> spool);

  // As spool::Reader::read() with Wait::no. The results last until the next call.
  std::span<spool::Read> read(std::span<const queue::Item> items, ByteSize budget, Instant now,
                              spool::Holding holding = spool::Holding::within_budget);

  // Whether a peer should skip this turn rather than read the item. It yields only to peers that
  // read in the last round of turns, so it never waits for one whose link is full. It gets at least
  // one turn in four.
  bool should_yield(const queue::Item& item, ByteSize typical_article);

  // Announced items must stay valid until read_announced().
  void announce(const queue::Item& item, spool::Holding holding = spool::Holding::within_budget);
  void read_announced(Instant now);

  // As read(), but in the background, waiting for the disk. The items need not outlive the call.
  void read_from_disk(std::span<const queue::Item> items, ByteSize budget,
                      std::function<void(std::span<spool::Read>)> done);

  Background& disk() const { return disk_; }

  // Frees the articles and readers that have expired. Call it after each round of turns; returns
  // when to call next.
  Instant step(Instant now, bool is_any_peer_behind = true);

 private:
  static constexpr std::size_t kMaxKept = 4096;

  struct CachedArticle {
    queue::Sequence sequence{};
    SharedBytes article;
  };
  // What one cached article counts towards the limit on memory.
  struct Charge {
    queue::Sequence sequence{};
    Instant read_at{};
    std::size_t bytes = 0;
  };

  CachedArticle& cell_of(queue::Sequence sequence) { return kept_[number(sequence) % kMaxKept]; }
  void keep(queue::Sequence sequence, const SharedBytes& article, std::size_t bytes, Instant now);
  void release_oldest();

  std::shared_ptr<spool::Spool> spool_;
  std::unique_ptr<spool::Reader> reader_;
  Background& disk_;
  // For reads from the disk. Each has a ring and buffers, which cost too much to make every time.
  std::vector<std::unique_ptr<spool::Reader>> spare_readers_;
  bool has_read_from_disk_ = false;  // since the last step
  Instant spare_readers_expire_ = kNever;
  std::vector<queue::Item> announced_;
  // It is for_splicing if any of their peers can splice.
  spool::Holding announced_holding_ = spool::Holding::within_budget;
  std::vector<spool::Read> results_;
  std::vector<spool::Read> misses_;
  std::vector<std::size_t> miss_indexes_;
  std::vector<CachedArticle> kept_;
  RingQueue<Charge> charges_;
  std::size_t kept_bytes_ = 0;

  // The lowest shared article that any peer read in this round, and in the last.
  queue::Sequence lowest_read_ = queue::kEndOfQueue;
  queue::Sequence last_lowest_read_ = queue::kEndOfQueue;
  unsigned rounds_ = 0;
};

}  // namespace ringfeed::peer
