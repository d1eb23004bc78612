// Turns the figures of a peer, running or stopped, into its status: its state, what holds its feed
// back, and what the operator should do. No other code words any of these. The functions are pure.
#pragma once

#include <optional>
#include <string>

#include "feeder/peer/advice.h"
#include "feeder/peer/start_state.h"

namespace ringfeed::peer {

// What keeps a connection from taking another article.
enum class Bottleneck {
  nothing,
  window,    // it has as many in progress as it may
  link,      // its socket has not taken the last ones yet
  rate,      // max-rate
  disk,      // it waits for articles to be read
  protocol,  // IHAVE and batches allow only one exchange at a time
  suspect,   // it is trying a suspect alone, or has drawn only errors
  inquiry,   // it is asking for the reason of rejections; see policy/reason_inquiry.h
  order      // backlog-feed-first holds an article behind others
};

// Why a peer is stopped for a while.
enum class Stop { none, edit, load };

// What diagnose() needs to know beyond the figures. Of a stopped peer, only `stop` is known.
struct PeerFacts {
  Stop stop = Stop::none;
  std::optional<Bottleneck> bottleneck;  // of the first connection that is ready, if there is one
  net::TcpLimit tcp_limit;               // of the same connection
  std::optional<std::uint32_t> max_connections;  // as tuned
  bool is_refused_more = false;                  // the peer has refused a further connection
  bool has_next = false;
  std::size_t in_progress = 0;
  bool is_stored_work_paused = false;
  bool is_held = false;
  bool awaits_socket = false;
  ConnectionFailure last_failure;
  Duration reconnect_in{};
};

// The state and the trouble that the configuration or a pause gives a peer, if any.
std::optional<PeerState> imposed_state(const PeerConfig& config);
Trouble imposed_trouble(const PeerConfig& config, bool has_articles);

PeerStatus diagnose(PeerStatus figures, const PeerConfig& config, const PeerFacts& facts);

}  // namespace ringfeed::peer
