// Settles one peer's keys against each other.
#pragma once

#include <string>

#include "feeder/config/keys/scope.h"

namespace ringfeed::config {

struct PeerContext {
  const ReadFile& reader;
  Findings& findings;
  std::string config_folder;  // where relative names of keys, certificates and passwords start
  std::string batch_folder;   // where a relative rnews-directory starts
  bool batch_mode = false;    // -x
};

// Both amend `scope` to match. The name is empty for the defaults that -y starts from.
PeerSettings resolve_peer(Scope& scope, const std::string& name, const PeerContext& context);
LinkSettings resolve_link(Scope& scope, const std::string& name, const PeerContext& context);

}  // namespace ringfeed::config
