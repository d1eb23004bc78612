// What holds a peer's feed back, and the sentence that tells the operator.
#pragma once

#include <optional>
#include <string>

#include "feeder/config/settings.h"
#include "feeder/net/link.h"
#include "feeder/peer/status.h"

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
  order      // backlog-feed-first holds an article behind others
};

// What explain_bottleneck() needs to know beyond the PeerStatus.
struct BottleneckFacts {
  std::optional<Bottleneck> bottleneck;  // of the first connection that is ready, if there is one
  net::TcpLimit tcp_limit;               // of the same connection
  bool has_next = false;
  std::size_t in_progress = 0;
  bool is_stored_work_paused = false;
  bool is_held = false;
  bool awaits_socket = false;
  bool is_login_refused = false;
  Duration reconnect_in{};
};

// Such as "defers nearly everything: 431 busy", to follow "the peer". The trouble must be one that
// a TroubleMeter reports, and there must be a reason.
std::string explain_trouble(Trouble trouble, const std::vector<Reason>& reasons);

// Gives the text for PeerStatus::bottleneck. It is a pure function.
std::string explain_bottleneck(const config::PeerSettings& settings, const PeerStatus& status,
                               const BottleneckFacts& facts);

}  // namespace ringfeed::peer
