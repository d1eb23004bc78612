// The sink: any number of simulated peers, each listening on its own port of 127.0.0.1. One thread,
// called the sink's thread, serves them all by calling run_once() in a loop, and no other may use
// the server. In both programs that is the main thread.
//
// The sink has an epoll loop of its own, and does not use the feeder's, for two reasons. A
// measuring tool should not share the I/O code that it measures, and a peer with `deaf-after` must
// be able to stop reading.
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
  // Binds a port for each peer, and listens on those of the peers that are not down. Fails if two
  // peers have the same name or a port cannot be had.
  static Result<std::unique_ptr<SinkServer>> create(const std::vector<Behaviour>& behaviours);

  // Waits for work or for `deadline`, and does the work. A signal ends the wait. Fails only if a
  // peer cannot listen or accept; a connection that fails is simply closed.
  Result<> run_once(Instant deadline);

  // In the order given to create().
  std::deque<SimulatedPeer>& peers() { return peers_; }
  const std::deque<SimulatedPeer>& peers() const { return peers_; }
  SinkCounts total() const;
  std::size_t open_connections() const { return connections_.size(); }
  // The SHA-256 of the certificate that all peers share. Empty if no peer speaks TLS.
  const std::string& fingerprint() const { return identity_.fingerprint(); }

 private:
  struct WatchedConnection {
    std::unique_ptr<SinkConnection> connection;
    std::uint32_t interest = 0;  // the events registered with epoll
    Instant timer = kNever;      // its entry in timers_, if it has one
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
  // A time and a descriptor: a listener that is to come up then, or a connection whose delayed
  // replies fall due.
  std::set<std::pair<Instant, int>> timers_;
  std::vector<char> buffer_;  // every connection reads into this
};

}  // namespace ringfeed::sink
