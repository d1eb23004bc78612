#include "tools/ctl/live_status.h"

#include "feeder/control/client.h"
#include "feeder/report/json_value.h"

namespace ringfeed::ctl {

std::map<std::string, LivePeer> live_peers(const config::Layout& layout) {
  std::map<std::string, LivePeer> peers;
  const control::Response reply =
      control::ask(layout.control_socket, {.verb = control::Verb::status_json}, 2s);
  if (!reply) return peers;
  auto status = report::Json::parse(*reply, nullptr, false);
  if (!status.is_object()) return peers;
  // A feeder of an earlier release lacks some of the fields.
  for (const auto& peer : status["peers"]) {
    peers[peer.value("name", "")] = {.trouble = peer.value("trouble", "none"),
                                     .limit = peer.value("limit", ""),
                                     .last_deferral = peer.value("last_deferral", "")};
  }
  return peers;
}

}  // namespace ringfeed::ctl
