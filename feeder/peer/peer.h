// One peer that is being fed. It joins the peer's articles (PeerQueue) to its connections
// (ConnectionPool), runs them in steps, and reports their status.
// A peer gets its time, chance and I/O only through ThreadServices, so tests and the simulation can
// run this very code. It and all its parts, those in policy/ included, live on one sender thread.
// They never wait for a disk, and take no lock for an offer.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <random>

#include "feeder/peer/connection_pool.h"
#include "feeder/peer/history_keeper.h"

namespace ringfeed::peer {

// What the peers of one thread share. It is only an argument of Peer's constructor, which passes
// each part those that it needs. All must outlive the peer.
struct ThreadServices {
  CachedClock& clock;
  std::minstd_rand& random;
  TurnLimits& limits;
  net::Network& network;
  queue::Client& queue;
  ArticleCache& cache;
  const OutcomeListener& on_outcome;
};

class Peer final : ConnectionOwner {
 public:
  // `wake` asks for a step() soon. It must not call step() itself.
  Peer(const ThreadServices& services, const StartState& start, const PeerConfig& config,
       const std::function<void()>& wake);
  Peer(const Peer&) = delete;

  void configure(const PeerConfig& config);
  // The peer is owed the articles in these slots of the arrival.
  void receive(const queue::Arrival& arrival, const queue::Bitmap& slots);
  // No earlier run has seen the articles from `end` on.
  void record_input_caught_up(queue::Sequence end) { queue_.record_input_caught_up(end); }
  // Ends every back-off and retry delay. Old news that is not being held goes on as cautiously as
  // it began.
  void retry_now();

  // Offers no more articles, and closes each connection once its offers are answered.
  void wind_down();
  // Closes every connection at once. The articles that were in progress stay queued.
  void abort_connections() { pool_.abort_all(); }

  // Call it on several peers before their steps, so that one read of the spool serves them all.
  void announce_reads();
  // Does all that can be done in one turn. Returns when to call again at the latest.
  Instant step();

  // Whether articles wait for a connection that is ready but full. The peer's speed then depends on
  // how soon its replies are read.
  bool is_behind();

  PeerStatus status();
  Transcript& transcript() override { return transcript_; }
  bool has_connections() const { return !pool_.all().empty(); }
  bool holds_old_news() { return queue_.guard().is_holding(); }
  std::size_t in_progress() const { return pool_.in_progress(); }

 private:
  void wake() override { wake_(); }
  std::unique_ptr<Pipeline> make_pipeline(net::Link& link, nntp::Session& session,
                                          std::string_view capabilities,
                                          const Window& window) override;
  void record_error(std::string_view text) override { queue_.stats().record_error(text); }
  const std::string& last_error() override { return queue_.stats().last_error(); }

  bool is_active() const {
    return config_.is_configured && !config_.is_paused && !is_winding_down_;
  }
  void offer_articles();
  std::optional<ConnectionPool::Demand> demand();
  void log_mode_change();
  void update_history();
  void warn_of_fixed_window();
  bool is_silent() const;
  Trouble trouble();
  std::vector<Reason> reasons();
  std::string commonest_reason();
  Duration backlog_age();
  std::optional<Bottleneck> bottleneck() const;
  PeerState state() const;
  OfferMode mode() const;

  CachedClock& clock_;
  TurnLimits& limits_;
  ArticleCache& cache_;
  std::function<void()> wake_;
  PeerConfig config_;
  // The parts hold a reference to this copy, and so see each reload.
  config::PeerSettings settings_;
  bool was_down_;  // when it last stopped, and no connection has shown otherwise
  bool is_winding_down_ = false;

  Transcript transcript_;
  PeerQueue queue_;
  OfferPolicy policy_;
  RateLimiter rate_;
  ReadEstimates estimates_;
  ConnectionPool pool_;
  HistoryKeeper history_;

  std::optional<nntp::Mode> session_mode_;  // of the latest connection
  bool logged_no_check_ = false;
  Instant window_full_since_ = kNever;
  bool warned_of_window_ = false;
};

}  // namespace ringfeed::peer
