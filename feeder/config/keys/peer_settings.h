// Turns the Scope of one peer into PeerSettings. Each value in a Scope is valid by itself. Here the
// keys are checked against each other, and defaults that depend on other keys are filled in.
//
// A conflict is added to the findings, and the result must not be used if any of them is an error.
// Any thread may call these functions. They may wait for the disk.
#pragma once

#include <string>

#include "feeder/config/keys/scope.h"

namespace ringfeed::config {

// What resolving a peer needs besides its keys.
struct PeerContext {
  const ReadFile& reader;
  Findings& findings;
  std::string config_folder;  // where relative names of keys, certificates and passwords start
  std::string batch_folder;   // where a relative rnews-directory starts
  bool is_one_shot = false;   // -x or --send
};

// Leaves the effective values in `scope`, for -C --show. `name` is empty for the defaults from
// which -y makes peers.
PeerSettings resolve_peer(Scope& scope, const std::string& name, const PeerContext& context);

// The part of resolve_peer() that concerns how the peer is reached. It is in link_settings.cpp.
LinkSettings resolve_link(Scope& scope, const std::string& name, const PeerContext& context);

}  // namespace ringfeed::config
