// Puts into plain words what holds a peer's feed back.
#pragma once

#include "feeder/peer/pipeline.h"

namespace ringfeed::peer {

struct Circumstances {
  std::optional<Pipeline::Bottleneck> hold;  // none with no connection
  bool has_next = false;
  std::size_t in_progress = 0;
  bool rests_old_work = false;
  Duration reconnect_in{};
};

std::string explain_limit(const config::PeerSettings& settings, const PeerStatus& status,
                          const Circumstances& circumstances);

}  // namespace ringfeed::peer
