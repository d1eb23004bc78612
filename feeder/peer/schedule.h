// One peer's articles: which goes next, and what becomes of each. Every item that is taken from
// here comes back through exactly one of the calls that take a Task.
#pragma once

#include <optional>

#include "common/log.h"
#include "common/ring_queue.h"
#include "feeder/peer/backlog_limits.h"
#include "feeder/peer/context.h"
#include "feeder/peer/policy/bad_article_detector.h"
#include "feeder/peer/start_state.h"
#include "feeder/queue/backlog.h"
#include "feeder/queue/retries.h"

namespace ringfeed::peer {

struct Delivery {
  queue::Item item;
  bool repeated = false;         // the peer may have it already, so it is worth a CHECK
  bool was_next = false;         // it was next to be answered when a connection ended
  bool is_old = false;           // it comes from the backlog or the retries
  bool may_be_reserved = false;  // by an earlier offer of ours, as of when it was taken
};

class Schedule {
 public:
  Schedule(Context& context, const StartState& origin, const std::function<void()>& wake);

  void configure(std::shared_ptr<const config::PeerSettings> settings);
  void receive(const queue::Arrival& arrival, const queue::Bitmap& slots);
  void retry_now();
  // No earlier run has seen the articles from `end` on.
  void note_input_caught_up(queue::Sequence end) { reservations_.limit_inherited(end); }

  // Reads ahead, and drops what the settings say to. Returns when to call again.
  Instant step(bool is_feeding);

  bool has_next() { return !requeued_.empty() || choose_shelf() != nullptr; }
  std::optional<Delivery> take();

  // An article that has failed before, and must have a connection to itself.
  bool has_suspect();
  std::optional<Delivery> take_suspect();

  void conclude(const Delivery& task, Outcome outcome, std::string_view reason);
  void requeue(const Delivery& task) {
    (is_suspect(task.item.history()) ? suspects_ : requeued_).push_back(task);
  }
  // For a task that may be reserved, in place of the outcome `refused`.
  void offer_again_later(const Delivery& task);
  void defer(const Delivery& task, std::string_view reply);
  void postpone(const Delivery& task, std::string_view read_error);
  // Returns whether the peer should be left to rest.
  bool fail(const Delivery& task, FailureKind fault, std::string_view reason);

  // The peer may go on holding the article for an offer that will not be finished. Call it before
  // giving the task back.
  void note_reservation(const Delivery& task, Instant until) {
    if (until > context_.now) reservations_.add(task.item.sequence(), until);
  }

  void note_error(std::string_view text);

  const std::string& last_error() const { return last_error_; }
  const BadArticleDetector& blame() const { return blame_; }
  Counters& counters() { return counters_; }
  std::uint64_t size() const { return backlog_.size() + retries_.size(); }
  std::uint64_t retrying() const { return retries_.size(); }
  std::uint64_t fresh() { return backlog_.fresh().size(); }
  bool has_old() const { return backlog_.has_old(); }
  bool rests_old_work() const { return context_.now < old_work_resumes_; }
  void describe(PeerStatus& status);

 private:
  queue::ReadyQueue* choose_shelf();
  bool is_ripe(queue::ReadyQueue& shelf) const;
  Delivery take_from(queue::ReadyQueue& shelf);
  Delivery take_requeued();
  bool prepare(Delivery& task);
  void remove(queue::Item item);
  void retry_later(const Delivery& task, queue::RetryHistory history);
  void retry_at(const Delivery& task, queue::RetryHistory history, Instant due);
  void note_setback();
  Instant drop_expired(bool is_feeding);
  void trim();
  std::optional<Delivery> take_oldest();

  Context& context_;
  queue::PeerId id_;
  std::shared_ptr<const config::PeerSettings> settings_;
  queue::Backlog backlog_;
  queue::Retries retries_;
  RingQueue<Delivery> requeued_;
  RingQueue<Delivery> suspects_;
  BadArticleDetector blame_;
  Reservations reservations_;
  BacklogLimits limits_;
  unsigned witnesses_ = 0;

  unsigned fresh_run_ = 0;  // fresh articles taken since older work had a turn
  unsigned old_turns_ = 0;
  Instant suspect_taken_{};
  Instant next_suspect_{};
  std::uint64_t setbacks_ = 0;  // deferrals and read errors since the last outcome
  Instant last_setback_{};
  Instant old_work_resumes_{};

  Counters counters_;
  std::uint64_t aside_;
  std::string last_error_;
  Instant last_error_time_{};
  log::Throttle read_log_throttle_;
};

}  // namespace ringfeed::peer
