#include "feeder/config/settings.h"

#include "common/path.h"

namespace ringfeed::config {

bool Settings::is_default_config_of_inn() const {
  return site.has_inn() && is_same_file(config_file, site.pathetc + "/innfeed.conf");
}

std::vector<std::string> Settings::peer_names() const {
  std::vector<std::string> names;
  names.reserve(peers.size());
  for (const auto& peer : peers) names.push_back(peer->name);
  return names;
}

const PeerSettings* Settings::find_peer(std::string_view name) const {
  for (const auto& peer : peers) {
    if (peer->name == name) return peer.get();
  }
  return nullptr;
}

PeerSettings Settings::dynamic_peer(const std::string& name) const {
  PeerSettings peer = peer_defaults;
  peer.name = name;
  peer.link.ip_name = name;
  if (peer.link.tls_name.empty()) peer.link.tls_name = name;
  return peer;
}

}  // namespace ringfeed::config
