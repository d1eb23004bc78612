// The order in which one peer is offered its articles. It belongs to the peer's sender thread.
//
// Articles wait in five places (see delivery.h). Requeued ones go first, since they have waited
// once already. Fresh ones come next, so that an outage does not delay new articles. But while
// there is *stored work*, meaning old articles and retries that are due, that makes up 32 of every
// 128 articles taken, shared evenly between the two. With backlog-feed-first or delay, a fresh
// article never passes an old one.
//
// Suspects are kept apart, because each needs a connection to itself.
//
// The schedule makes no decision about what becomes of an article; OutcomePolicy does that. Every
// Delivery that is taken comes back through exactly one of requeue(), retry_at(), remove() and
// leave().
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <random>

#include "common/ring_queue.h"
#include "feeder/config/settings.h"
#include "feeder/peer/cached_clock.h"
#include "feeder/peer/delivery.h"
#include "feeder/peer/policy/bad_article_detector.h"
#include "feeder/peer/policy/outage.h"
#include "feeder/peer/start_state.h"
#include "feeder/queue/retries.h"
#include "feeder/queue/waiting_articles.h"

namespace ringfeed::peer {

class Schedule {
 public:
  // `wake` is called when articles have been read back from the store.
  Schedule(const config::PeerSettings& settings, const CachedClock& clock, std::minstd_rand& random,
           queue::Client& queue, const BadArticleDetector& detector, const StartState& start,
           const std::function<void()>& wake);

  void receive(const queue::Arrival& arrival, const queue::Bitmap& slots) {
    waiting_.receive(arrival, slots);
  }

  // Keeps about `read_ahead` stored articles in memory. Returns when to call again at the latest.
  // It reads no old article from `readable_end` on, and no retry while that is zero.
  Instant step(std::size_t read_ahead, queue::Sequence readable_end = queue::kEndOfQueue);

  // Where the next article comes from, if there is one.
  std::optional<Place> next_place();
  bool has_next() { return next_place().has_value(); }
  // `place` is what next_place() has just given.
  Delivery take(Place place);

  // Whether it is time to try a suspect. Only then may take_suspect() be called.
  bool has_suspect();
  Delivery take_suspect();

  // The article goes again as soon as it can.
  void requeue(const Delivery& delivery);
  // The article is stored with `history` and one more try, and goes again at `due`.
  void retry_at(const Delivery& delivery, queue::RetryHistory history, Instant due);
  // The article leaves the queue.
  void remove(const Delivery& delivery);
  // A stored article stays in the queue, but this schedule forgets it.
  void leave(const Delivery& delivery);

  // An article with this history was deferred, and is to wait for `delay`. Returns the delay to
  // use; see Outage. After thousands of these in a row, stored work is paused for a growing time.
  // Otherwise a peer that defers everything would turn its whole backlog into retries, which cost
  // far more to store.
  Duration record_deferral(const queue::RetryHistory& history, Duration delay);
  // The same for an article that could not be read. The old articles behind it may be in another
  // store, so only the retries get the growing pause.
  Duration record_failed_read(const queue::RetryHistory& history, Duration delay);
  // The peer has given an article its outcome, which ends such a pause, and an outage.
  void record_progress();
  // An article that could not be read has been read, so the others are worth trying at once.
  void record_spool_mended();
  bool is_stored_work_paused() const { return clock_.now() < stored_work_resumes_; }

  void make_retries_due();
  // As make_retries_due(), and also ends a pause of stored work.
  void retry_now();

  // These two are for dropping articles, and do not count towards the shares. They see only what is
  // in memory. take_front() needs a place that has a front.
  std::optional<queue::Item> front(Place place);
  Delivery take_front(Place place);
  // Whether the store has articles of that kind which are not in memory yet.
  bool has_unread_old() { return waiting_.old().empty() && waiting_.has_old(); }
  bool has_unread_retries() const { return retries_.has_unread(); }

  // These counts include the articles that have been taken and not given back.
  std::uint64_t size() const { return waiting_.size() + retries_.size(); }
  std::uint64_t retrying() const { return retries_.size(); }

  // When the oldest article arrived, of those that have not been taken. kNever if there is none.
  Instant first_arrival();

  Duration retry_skew() const { return retries_.skew(); }
  std::uint64_t fresh_waiting() { return waiting_.fresh().size(); }
  const queue::WaitingArticles& waiting() const { return waiting_; }

 private:
  std::optional<Place> choose_place();
  bool has_waited_out_delay(queue::ReadyQueue& articles) const;
  queue::ReadyQueue& articles_in(Place place);
  void count_taken(Place place);
  void count_setback(Instant& paused_until);
  void bring_other_requeued_to_front();

  const config::PeerSettings& settings_;
  const CachedClock& clock_;
  std::minstd_rand& random_;
  const BadArticleDetector& detector_;

  queue::WaitingArticles waiting_;
  queue::Retries retries_;
  RingQueue<Delivery> requeued_;
  RingQueue<Delivery> suspects_;

  unsigned fresh_run_ = 0;  // fresh articles taken since the last run of stored work
  unsigned stored_taken_ = 0;
  bool picks_newest_requeued_ = true;
  Instant suspect_taken_{};
  Instant next_suspect_{};
  std::uint64_t setbacks_ = 0;  // since the last progress
  Instant stored_work_resumes_{};
  Instant retries_resume_{};
  Outage outage_;
  Outage spool_outage_;
};

}  // namespace ringfeed::peer
