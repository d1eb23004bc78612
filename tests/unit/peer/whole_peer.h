// The fixture for tests of a whole Peer, whose connections the test answers.
#pragma once

#include "tests/unit/peer/fixture.h"

namespace ringfeed::peer {

class PeerTest : public PeerPartsTest, net::Network {
 protected:
  struct Attempt {
    std::weak_ptr<FakeLink*> link;
    net::LinkEvents* events;
  };

  PeerTest() {
    settings.initial_connections = 1;
    settings.max_connections = 1;
    settings.tunes_connections = false;
    settings.initial_reconnect_time = 10s;
    settings.max_reconnect_time = 60s;
  }

  PeerConfig config(bool is_paused = false) {
    return {.settings = std::make_shared<config::PeerSettings>(settings), .is_paused = is_paused};
  }

  void begin() {
    const ThreadServices services{clock, random, limits, *this, *client, cache, listener};
    peer.emplace(services, start, config(), [] {});
    wait(0s);
  }

  void wait(Duration time) {
    pass(time);
    for (int round = 0; round < 4; ++round) {
      peer->step();
      commit();
      run_jobs();
    }
  }

  void arrive(std::size_t count) {
    arrive_at(*peer, count);
    wait(0s);
  }

  void accept(std::size_t attempt) {
    attempts.at(attempt).events->on_open("192.0.2.1:119");
    reply(attempt, std::string(kStreamingServer));
  }

  void reply(std::size_t attempt, const std::string& bytes) {
    attempts.at(attempt).events->on_received(bytes);
    wait(0s);
  }

  void hang_up(std::size_t attempt) {
    attempts.at(attempt).events->on_closed("connection reset");
    wait(0s);
  }

  Lines commands(std::size_t attempt) { return (*attempts.at(attempt).link.lock())->commands(); }

  std::vector<Attempt> attempts;
  std::optional<Peer> peer;

 private:
  std::unique_ptr<net::Link> open(const config::PeerSettings& /*peer*/,
                                  net::LinkEvents& events) override {
    auto link = std::make_unique<FakeLink>();
    attempts.push_back({link->alive, &events});
    return link;
  }
};

}  // namespace ringfeed::peer
