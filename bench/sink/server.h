// Any number of simulated peers on loopback, served by one thread. It has an epoll loop of its
// own: an instrument should not share the I/O code that it measures, and a deaf peer must be able
// to stop reading.
#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <deque>
#include <memory>
#include <set>
#include <unordered_map>
#include <vector>

#include "bench/sink/connection.h"

namespace ringfeed::sink {

struct SimulatedPeer {
  PeerHistory history;
  Fd listener;  // bound from the start, so that a peer that is down keeps its port
  std::uint16_t port = 0;
};

sockaddr_in loopback_address(std::uint16_t port);

class SinkServer {
 public:
  static Result<std::unique_ptr<SinkServer>> create(const std::vector<Behaviour>& behaviours);

  // Waits for work or for `deadline`, and does the work. A signal ends the wait.
  Result<> turn(Instant deadline);

  // In the order given to create().
  std::deque<SimulatedPeer>& peers() { return peers_; }
  const std::deque<SimulatedPeer>& peers() const { return peers_; }
  SinkCounts total() const;
  std::size_t open_connections() const { return connections_.size(); }
  // Empty if no peer speaks TLS.
  const std::string& fingerprint() const { return identity_.fingerprint(); }

 private:
  struct WatchedConnection {
    std::unique_ptr<SinkConnection> connection;
    std::uint32_t interest = 0;
    Instant timer = kNever;
  };

  SinkServer() = default;
  Result<> add_peer(const Behaviour& behaviour);
  Result<> run_timers();
  Result<> accept_all(SimulatedPeer& peer);
  void serve(int fd, std::uint32_t events);
  void drop(int fd);
  void watch(int operation, int fd, std::uint32_t events);

  Fd epoll_;
  TlsIdentity identity_;
  std::deque<SimulatedPeer> peers_;
  std::unordered_map<int, SimulatedPeer*> listeners_;
  std::unordered_map<int, WatchedConnection> connections_;
  std::set<std::pair<Instant, int>> timers_;  // a listener to open, or replies to release
  std::vector<char> buffer_;
};

}  // namespace ringfeed::sink
