// Gets the text of the articles that one connection is to send, without ever waiting for a disk. It
// belongs to the peer's sender thread.
//
// An article that is to be sent is first *ready*. When the connection has room, ready articles are
// read from the page cache, several at a time. One that is not cached becomes *cold*. Cold articles
// are read by a background thread, and are then ready again with their text attached. Meanwhile the
// other articles pass them, unless backlog-feed-first is set. A cold article is never read into new
// pages, so it is copied to its socket.
//
// An article that is too large to be held in memory now is cold too. It comes back with only its
// headers attached, and a spool::LongBody for the rest.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "common/ring_queue.h"
#include "feeder/config/settings.h"
#include "feeder/peer/article_cache.h"
#include "feeder/peer/cached_clock.h"
#include "feeder/peer/offer_table.h"

namespace ringfeed::peer {

inline constexpr std::size_t kMaxReadsAtOnce = 256;

// What all the connections of one peer have learnt about its articles.
class ReadEstimates {
 public:
  ByteSize typical_article() const { return typical_; }
  void record_size(std::size_t bytes) { typical_.bytes = (7 * typical_.bytes + bytes) / 8; }

  // Even a read that is not allowed to wait starts the kernel's read-ahead, which can take the
  // calling thread many milliseconds. So once a read has needed the disk, old articles go straight
  // to the background for a while.
  void record_disk_read(Instant now) { cold_until_ = now + 2s; }
  bool is_likely_cold(const Delivery& delivery, Instant now) const {
    return delivery.was_stored && now < cold_until_;
  }

 private:
  ByteSize typical_{4 * kKiB};
  Instant cold_until_{};
};

class LoaderEvents {
 public:
  // Each tag that was added to the loader comes back through exactly one of these two. `article`
  // and `rest` are as in spool::Read.
  virtual void on_loaded(nntp::Tag tag, SharedBytes article,
                         std::shared_ptr<const spool::LongBody> rest) = 0;
  virtual void on_failed_read(nntp::Tag tag, const spool::Read& read) = 0;
  // Whether on_loaded() may be called now.
  virtual bool can_take_article() const = 0;
  // Whether to read this article, and those that are read with it, into new pages.
  virtual bool wants_new_pages(const queue::Item& item) const = 0;

  // A background read has ended, so some articles may be ready.
  virtual void on_disk_read_done() = 0;

 protected:
  ~LoaderEvents() = default;
};

class ArticleLoader {
 public:
  ArticleLoader(const config::PeerSettings& settings, CachedClock& clock, ArticleCache& cache,
                ReadEstimates& estimates, OfferTable& offers, LoaderEvents& events)
      : settings_(settings),
        clock_(clock),
        cache_(cache),
        estimates_(estimates),
        offers_(offers),
        events_(events) {}
  ArticleLoader(const ArticleLoader&) = delete;

  void add(nntp::Tag tag) { ready_.push_back(tag); }
  std::size_t ready() const { return ready_.size(); }
  std::size_t cold() const { return cold_.size(); }

  // Whether some cold articles wait for start_disk_read().
  bool has_unread() const { return !cold_.empty() && !disk_read_; }

  // Whether to read nothing in this turn, so that other peers can catch up and share the reads.
  // This and the next two need a ready article.
  bool should_yield();
  // Tells the cache of the first `max_articles` ready articles, which load() is about to read.
  void announce(std::size_t max_articles);
  // Deals with the first ready article, and with up to `max_articles` in all. It stops reading once
  // it has about `budget`.
  void load(std::size_t max_articles, ByteSize budget);

  // Starts a background read if there are cold articles, no ready ones, and no such read already.
  void start_disk_read(ByteSize budget);

  // Forgets every article. No event follows.
  void clear();

 private:
  spool::Holding holding();
  bool needs_read_from_memory(nntp::Tag tag);
  bool must_stay_behind_cold() const { return !cold_.empty() && settings_.backlog_feed_first; }
  void read_from_memory(std::size_t max_articles, ByteSize budget);
  void finish_disk_read(std::span<spool::Read> reads);

  const config::PeerSettings& settings_;
  CachedClock& clock_;
  ArticleCache& cache_;
  ReadEstimates& estimates_;
  OfferTable& offers_;
  LoaderEvents& events_;

  RingQueue<nntp::Tag> ready_;
  RingQueue<nntp::Tag> cold_;
  std::vector<queue::Item> items_;  // reused from read to read
  std::map<nntp::Tag, std::shared_ptr<const spool::LongBody>> long_bodies_;  // of ready articles
  // Set during a background read. The read holds it weakly, and so can tell if we have gone.
  std::shared_ptr<ArticleLoader*> disk_read_;
};

}  // namespace ringfeed::peer
