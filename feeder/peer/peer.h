// One peer: when to open and close its connections, and which of them gets the next article.
#pragma once

#include <memory>
#include <vector>

#include "feeder/peer/connection.h"
#include "feeder/peer/policy/backoff.h"
#include "feeder/peer/policy/connection_scaler.h"
#include "feeder/peer/policy/new_article_trial.h"

namespace ringfeed::peer {

// What the configuration and the operator ask of a peer.
struct PeerConfig {
  std::shared_ptr<const config::PeerSettings> settings;
  bool is_configured = true;  // if not, its articles are only kept
  bool is_paused = false;
  Instant not_before{};  // for its first connection
};

class Peer {
 public:
  // `wake` asks for a step() soon.
  Peer(Context& context, const StartState& origin, const PeerConfig& orders,
       const std::function<void()>& wake);
  Peer(const Peer&) = delete;

  void configure(const PeerConfig& orders);
  void receive(const queue::Arrival& arrival, const queue::Bitmap& slots);
  void retry_now();

  // Takes no more articles, and closes each connection when its offers are answered.
  void wind_down();

  // Closes every connection at once, and takes back what they had in progress.
  void cut_connections();
  // No earlier run has seen the articles from `end` on.
  void note_input_caught_up(queue::Sequence end) { feed_.schedule.note_input_caught_up(end); }

  // Does all that can be done now. Returns when to call again at the latest.
  Instant step();

  // Before a step, so that one read of the spool serves all peers.
  void announce_reads();

  PeerStatus status();
  bool has_connections() const { return !connections_.empty(); }
  std::size_t in_progress() const;

 private:
  bool is_active() const { return orders_.is_configured && !orders_.is_paused && !winding_down_; }
  std::uint32_t count(bool (Connection::*is)() const) const;
  std::optional<Pipeline::Bottleneck> hold() const;  // of the first connection that is ready

  void reap();
  void learn_from(Connection& connection);
  bool fall_back(Connection& connection, bool should_rest);
  Instant retry_omitted_commands();
  Instant yield_sockets();
  void feed();
  void feed_evenly();
  Instant close_surplus();
  Instant open_needed();
  void open(std::unique_ptr<net::SocketPermit> permit);
  void report_changes();

  PeerState state() const;
  OfferMode mode() const;

  Feed feed_;
  PeerConfig orders_;
  bool winding_down_ = false;
  std::vector<std::unique_ptr<Connection>> connections_;  // by index, with no regard for gaps
  std::unique_ptr<net::SocketPermit> awaited_permit_;     // while it queues for a socket

  Window window_;  // as the last connection left it
  std::optional<nntp::Mode> protocol_;
  ConnectionScaler scaler_;
  Backoff backoff_;
  Backoff extra_backoff_;  // for more connections while one works: peers limit their number
  NewArticleTrial trial_;
  bool is_idle_ = false;
  Instant started_;
  Instant seen_progress_{};
  int close_permille_;  // of close-period

  bool reported_no_check_ = false;
  Instant window_bound_since_ = kNever;
  bool reported_window_ = false;
};

}  // namespace ringfeed::peer
