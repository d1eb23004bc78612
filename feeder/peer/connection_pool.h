// Opens and closes the connections of one peer. It belongs to the peer's sender thread.
//
// A peer starts with initial-connections, and gets more while articles wait, as far as
// ConnectionScaler and ConnectionTuner allow. A connection is closed when it has been idle for
// article-timeout, when it is as old as close-period, and when another peer needs its socket. When
// one fails, the pool gives its articles back to the queue, and decides whether the next attempt
// comes at once or after a back-off.
//
// In each step the peer calls remove_ended(), then close_unwanted(), then gives the connections
// their articles, and last calls open_needed().
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <random>
#include <span>
#include <vector>

#include "feeder/peer/connection.h"
#include "feeder/peer/policy/connection_scaler.h"
#include "feeder/peer/policy/connection_tuner.h"
#include "feeder/peer/policy/reconnect_policy.h"

namespace ringfeed::peer {

class ConnectionPool {
 public:
  ConnectionPool(ConnectionOwner& owner, const config::PeerSettings& settings, CachedClock& clock,
                 std::minstd_rand& random, net::Network& network,
                 const BadArticleDetector& detector, ConnectionRefusal refusal);
  ConnectionPool(const ConnectionPool&) = delete;

  // What the peer's queue asks of the connections.
  struct Demand {
    bool has_work = false;    // some article could be offered now
    bool is_crowded = false;  // and max-rate would allow it, so it waits only for a connection
    ConnectionScaler::Load load;
    Instant not_before{};
  };

  void remove_ended();
  // With `is_active` false, that is all of them. Returns when to call again at the latest.
  Instant close_unwanted(bool is_active, bool has_articles);
  // Pass nothing if the peer is not active. Returns when to call again at the latest.
  Instant open_needed(const std::optional<Demand>& demand);

  // Closes every connection at once, and gives its articles back to the queue.
  void abort_all();
  // The settings have changed, which may well have cured whatever made connections fail.
  void forget_failures();
  // The peer has a new address or protocol, so nothing that was learnt about it still holds.
  void start_over();
  void retry_now();

  void record_arrival() { reconnect_.record_arrival(); }
  void record_all_tried() { reconnect_.record_all_tried(); }

  // In the order of their indexes.
  std::span<const std::unique_ptr<Connection>> all() const { return connections_; }
  std::uint32_t ready() const;
  std::size_t in_progress() const;
  // The pipeline of the first connection that is ready, or null.
  const Pipeline* first_ready() const;
  // The window as the last connection left it.
  const Window& last_window() const { return last_window_; }

  // What keeps the first connection that is ready from sending faster. It makes a system call.
  net::TcpLimit tcp_limit();
  const ConnectionTuner& tuner() const { return tuner_; }

  // No connection is wanted until there is work.
  bool is_idle() const { return is_idle_; }
  bool is_down() const { return reconnect_.is_down(); }
  Instant down_until() const { return reconnect_.down_until(); }
  const ConnectionFailure& last_failure() const { return last_failure_; }
  bool awaits_socket() const { return awaited_permit_ != nullptr; }

 private:
  // What the end of a connection says about the peer.
  enum class EndKind { idle_close, article_failed, peer_failed };

  std::uint32_t opening() const;
  std::uint32_t limit() const;
  bool takes_for_limit(const Connection& connection, EndKind end);
  void handle_end(Connection& connection);
  EndKind wind_up(Connection& connection);
  bool change_address_or_commands(Connection& connection, bool would_back_off);
  Instant close_surplus(bool is_active);
  Instant yield_sockets(bool has_articles);
  Instant retry_omitted_commands();
  std::uint32_t count_wanted(const Demand& demand) const;
  void open(std::uint32_t count, bool has_work, std::unique_ptr<net::SocketPermit> permit);

  ConnectionOwner& owner_;
  const config::PeerSettings& settings_;
  CachedClock& clock_;
  net::Network& network_;
  const BadArticleDetector& detector_;
  // The share of close-period that a connection lives. It differs from peer to peer, so that they
  // do not all reconnect together.
  const int close_permille_;

  ReconnectPolicy reconnect_;
  ConnectionScaler scaler_;
  ConnectionTuner tuner_;
  CommandFallback fallback_;
  Window last_window_;
  ConnectionFailure last_failure_;
  Instant seen_progress_{};
  bool is_idle_ = false;
  std::unique_ptr<net::SocketPermit> awaited_permit_;
  std::vector<std::unique_ptr<Connection>> connections_;
};

}  // namespace ringfeed::peer
