// Moves articles through one connection that is ready, from the peer's queue to their answers. It
// belongs to the peer's sender thread.
//
//   taken --> CHECK --> wanted --> loaded --> sent --> answered
//     |                              ^
//     +------ when no CHECK is due --+
// The pipeline takes each step when there is room for it, and asks others for the decisions.
// ArticleLoader reads the articles, and route/ says whether the peer gets them. Window and
// OfferPolicy say how many may be in progress. OutcomePolicy is told of the answers, and of the
// offers that are left unfinished.
//
// Some articles must be loaded before their CHECK, because only their headers tell whether the
// peer should get them. So articles differ in their steps, and in the time that those take. Under
// backlog-feed-first, an article with other steps than the one before it therefore waits
// until all earlier articles have been sent.
//
// Old news is *parked* before it is loaded, until the RejectionGuard allows another transfer.
#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "feeder/net/link.h"
#include "feeder/nntp/session.h"
#include "feeder/peer/article_loader.h"
#include "feeder/peer/body_supplier.h"
#include "feeder/peer/diagnosis.h"
#include "feeder/peer/peer_queue.h"
#include "feeder/peer/policy/batch_timer.h"
#include "feeder/peer/policy/offer_policy.h"
#include "feeder/peer/policy/rate_limiter.h"
#include "feeder/peer/policy/round_timer.h"
#include "feeder/peer/turn_limits.h"

namespace ringfeed::peer {

class Pipeline final : LoaderEvents {
 public:
  // Everything that is passed by reference must outlive the pipeline. `wake` asks for another step
  // of the peer.
  Pipeline(const config::PeerSettings& settings, CachedClock& clock, const TurnLimits& limits,
           ArticleCache& cache, ReadEstimates& estimates, PeerQueue& queue, OfferPolicy& policy,
           RateLimiter& rate, std::function<void()> wake, net::Link& link, nntp::Session& session,
           const Window& window);

  // Call it after the settings or the limits have changed.
  void configure();

  // Tells the cache what send_ready() is about to read.
  void announce_reads();
  // Takes the next step for the articles that are in progress, as far as the link has room. Mostly
  // that is to send those that the peer has asked for.
  void send_ready();
  // Takes up to `max_articles` from the queue and offers them. Returns how many it took.
  std::size_t fill(std::size_t max_articles);
  // Takes a suspect, and then nothing more until that has its answer. The pipeline must be empty.
  void take_suspect();
  // Goes on with a long body. In batch mode, sends the batch when it is due, or as soon as it can
  // if `hurry` is set. Returns when to call again.
  Instant step(bool hurry);

  void on_answer(const nntp::Answer& answer);

  // One of these two must be the last call that changes the pipeline. Both give every article back
  // to the queue. fail() also holds the failure against the article that was next to be answered,
  // and returns whether we should back off from the peer.
  void abandon();
  bool fail(FailureKind kind, std::string_view reason);

  // What keeps the pipeline from taking another article.
  Bottleneck bottleneck() const;
  bool has_unsent_articles() const { return loader_.ready() > 0; }

  // Whether the link must drain before the pipeline can go on.
  bool awaits_link() const;
  // Why an article that is partly sent cannot be finished. The connection must then end.
  const std::optional<Error>& cut_article() const { return bodies_.failure(); }

  // How many articles are in progress.
  std::size_t size() const { return offers_.size(); }
  Instant first_arrival() const { return offers_.first_arrival(); }
  // Whether the peer owes an answer. It owes none for a batch that has not been sent.
  bool has_unanswered() const { return unanswered_ > session_.held(); }
  // The time of the last answer, or since which the peer has owed one, whichever is later.
  Instant last_activity() const { return last_activity_; }
  const Window& window() const { return window_; }
  // Whether the last large article was sent with no copy made for this peer.
  bool is_zero_copy() const { return is_zero_copy_; }
  const Counters& counters() const { return counters_; }
  // An error has come since the last outcome, and so many articles have failed that the peer is the
  // likely cause. There is no point in offering more on this connection.
  bool draws_only_errors() const { return drew_error_ && queue_.detector().doubts_peer(); }

 private:
  struct Steps {
    bool needs_routing = false;
    bool needs_check = false;
    bool operator==(const Steps&) const = default;
  };

  void on_loaded(nntp::Tag tag, SharedBytes article,
                 std::shared_ptr<const spool::LongBody> rest) override;
  bool wants_new_pages(const queue::Item& item) const override;
  void on_failed_read(nntp::Tag tag, const spool::Read& read) override;
  bool can_take_article() const override { return session_.room() > 0; }
  void on_disk_read_done() override { wake_(); }

  std::size_t max_in_progress() const;
  std::size_t link_room() const;
  std::size_t articles_that_fit() const;
  bool has_filled_batch_share() const;
  bool can_send() const;
  bool can_splice() const;
  bool can_start_held_offer() const;
  bool is_streaming() const { return mode_ == nntp::Mode::streaming && !is_inquiring_; }

  bool needs_ihave() const;
  void start_or_end_inquiry();
  void score_rejection(const nntp::Answer& answer, const Delivery& delivery);
  void load_to_send(nntp::Tag tag);
  void release_parked();
  void add(const Delivery& delivery);
  void start(nntp::Tag tag);
  void send_check(nntp::Tag tag);
  void send_article(nntp::Tag tag, SharedBytes article,
                    std::shared_ptr<const spool::LongBody> rest);
  void choose_splicing(Offer& offer, const SharedBytes& article);
  void record_command(nntp::Tag tag, OfferState state, std::size_t bytes);
  void record_reservation(const Offer& unfinished, Instant since);
  Instant start_of_reservations() const;
  const Delivery& remove(nntp::Tag tag);
  bool give_all_back(std::optional<FailureKind> failure, std::string_view reason);

  const config::PeerSettings& settings_;
  const CachedClock& clock_;
  const TurnLimits& limits_;
  ReadEstimates& estimates_;
  PeerQueue& queue_;
  OfferPolicy& policy_;
  RateLimiter& rate_;
  std::function<void()> wake_;
  net::Link& link_;
  nntp::Session& session_;
  const nntp::Mode mode_;
  bool routes_every_article_ = false;

  OfferTable offers_;
  ArticleLoader loader_;
  BodySupplier bodies_;
  Window window_;
  RoundTimer round_timer_;
  BatchTimer batch_timer_;

  Steps last_steps_;
  std::optional<nntp::Tag> held_for_order_;
  RingQueue<nntp::Tag> parked_;
  std::size_t in_transfer_ = 0;          // old news that has been released, and not answered
  std::size_t unanswered_ = 0;           // CHECKs and articles
  std::size_t unanswered_articles_ = 0;  // articles alone
  std::uint64_t unanswered_bytes_ = 0;   // of those articles
  bool holds_suspect_ = false;
  bool is_inquiring_ = false;  // it streams, but offers by IHAVE for now
  bool must_drain_ = false;    // before an inquiry can start or end
  bool drew_error_ = false;
  bool is_zero_copy_ = false;
  Instant last_activity_;
  Counters counters_;
};

}  // namespace ringfeed::peer
