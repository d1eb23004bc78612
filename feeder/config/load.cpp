#include "feeder/config/load.h"

#include "feeder/config/configuration.h"
#include "feeder/config/keys/peer_settings.h"

namespace ringfeed::config {

Result<LoadedSettings> load(const Options& options) {
  Configuration configuration = read_configuration(options, read_from_disk);
  if (const Finding* error = configuration.findings.first(Severity::error)) {
    return Error{error->text()};
  }
  LoadedSettings loaded{.settings = std::move(configuration.settings)};
  for (const Finding& finding : configuration.findings.all()) {
    if (finding.severity != Severity::info) loaded.warnings.push_back(finding.text());
  }
  return loaded;
}

Settings load_paths_only(const Options& options) {
  Settings settings = read_configuration(options, read_from_disk).settings;
  settings.peers.clear();
  settings.dynamic_peers = false;
  return settings;
}

PeerSettings default_peer(const std::string& name) {
  Scope scope;
  Findings none;
  return resolve_peer(scope, name, {read_from_disk, none, "/", "/"});
}

}  // namespace ringfeed::config
