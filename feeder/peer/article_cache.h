// One thread's way to the spool. It never waits for a disk, and briefly keeps what several
// peers may want, so that one read serves them all.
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

  void use(std::shared_ptr<spool::Spool> spool);

  // As spool::Reader::read() with Wait::no. The results last until the next call.
  std::span<spool::Read> read(std::span<const queue::Item> items, ByteSize budget, Instant now);

  // Whether a peer had better sit out this turn than read the item, so that others can catch up
  // and share its reads. It gives way only to our work for them, and never waits for their links.
  bool should_yield(const queue::Item& item, ByteSize typical_article);

  // What several peers are about to read is best read in one go, as much of it is neighbours.
  // Announced items must stay valid until read_announced().
  void announce(const queue::Item& item);
  void read_announced(Instant now);

  // As read(), but in the background, waiting for the disk. The items need not outlive the call.
  void read_from_disk(std::span<const queue::Item> items, ByteSize budget,
                      std::function<void(std::span<spool::Read>)> done);

  // Lets go of what has been kept long enough. Call it once a turn; returns when to call next.
  Instant step(Instant now);

 private:
  static constexpr std::size_t kMaxKept = 4096;

  struct Kept {
    queue::Sequence sequence{};
    SharedBytes article;
  };
  struct Charge {
    queue::Sequence sequence{};
    Instant expires{};
    std::size_t bytes = 0;
  };

  Kept& place_of(queue::Sequence sequence) { return kept_[number(sequence) % kMaxKept]; }
  void keep(queue::Sequence sequence, const SharedBytes& article, std::size_t bytes, Instant now);
  void release_oldest();

  std::shared_ptr<spool::Spool> spool_;
  std::unique_ptr<spool::Reader> reader_;
  Background& disk_;
  std::vector<queue::Item> announced_;
  std::vector<spool::Read> results_;
  std::vector<spool::Read> misses_;
  std::vector<std::size_t> miss_places_;
  std::vector<Kept> kept_;
  RingQueue<Charge> charges_;
  std::size_t kept_bytes_ = 0;

  // The earliest shared article that any peer read in this turn, and in the last.
  queue::Sequence hindmost_ = queue::kEndOfQueue;
  queue::Sequence last_hindmost_ = queue::kEndOfQueue;
  unsigned turns_ = 0;
};

}  // namespace ringfeed::peer
