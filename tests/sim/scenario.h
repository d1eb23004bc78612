// Draws the peers of a run: how each is configured, and how its site behaves.
#pragma once

#include "feeder/config/load.h"
#include "tests/sim/server.h"

namespace ringfeed::sim {

inline config::PeerSettings draw_settings(World& world, const std::string& name) {
  using config::Transport;
  config::PeerSettings peer = config::default_peer(name);
  if (world.one_in(3)) {
    peer.link.transport = world.one_of({Transport::xbatch, Transport::rnews, Transport::nntp_v2});
  }
  if (peer.link.transport == Transport::nntp) {
    peer.link.streaming = !world.one_in(10);
    peer.link.compress = world.one_in(4);
    if (world.one_in(4)) peer.link.tls = config::Tls::starttls;
    if (world.one_in(4)) peer.link.username = "user";
    peer.link.password = config::Secret("secret");
  }
  peer.link.batch_size = {world.one_of({5'000U, 900'000U})};
  peer.max_connections = 1 + world.below(4);
  peer.tunes_connections = peer.max_connections == 2;
  peer.initial_connections = world.below(peer.max_connections + 1);
  peer.dynamic_method = static_cast<config::DynamicMethod>(world.below(4));
  peer.min_queue_connection = world.one_in(4);
  peer.backlog_feed_first = world.one_in(4);
  peer.response_timeout = world.one_of({10s, 60s});
  peer.article_timeout = world.one_of({0s, 3s, 600s});
  peer.close_period = world.one_of({0s, 7s, 86400s});
  peer.max_reconnect_time = 30s;
  peer.no_check_filter = world.one_of({5, 50});
  if (world.one_in(4)) peer.max_queue_size = world.one_of({1, 5, 200});
  if (world.one_in(8)) peer.max_rate = {world.one_of({5'000U, 100'000U})};
  if (world.one_in(8)) peer.delay = 5s;
  if (world.one_in(10)) peer.max_age = 20s;
  if (world.one_in(8)) peer.backlog_limit = peer.backlog_trim_above = {world.one_of({300U, 3000U})};
  peer.no_backlog = world.one_in(20);
  peer.drop_deferred = world.one_in(10);
  return peer;
}

inline Site draw_site(World& world, const config::PeerSettings& peer) {
  Site site;
  site.streams = !world.one_in(6);
  site.speaks_v2 = !world.one_in(4);
  site.wanted_percent = world.one_of({100, 100, 60, 5});
  site.latency = world.one_of<Duration>({100us, 5ms, 80ms});
  site.reserves_for = world.one_of({0s, 30s});
  site.max_connections = 1 + world.below(5);
  site.habits.defers = world.one_of({0, 1, 3, 50});
  site.habits.fails_as_a_whole = world.one_of({0, 1, 30, 500});
  // Half of the sites fail only as a whole, and must never have an article set aside.
  if (world.one_in(2)) return site;
  site.habits.odd_reply = world.one_of({0, 20, 500});
  site.habits.breaks = world.one_of({0, 10, 300});
  if (peer.link.transport == config::Transport::nntp) site.habits.poison = world.one_of({0, 127});
  return site;
}

// It wants few enough articles that each is offered by CHECK.
inline Site healthy_site() { return {.wanted_percent = 60, .latency = 5ms, .max_connections = 10}; }

}  // namespace ringfeed::sim
