#include "feeder/app/settings.h"

#include <string>
#include <utility>

#include "common/log.h"
#include "feeder/config/load.h"
#include "feeder/config/unknown_peer.h"
#include "feeder/keeper/logging.h"

namespace ringfeed::app {
namespace {

// For --peer. The other peers are then as if they were not configured, which keeps their backlogs.
Result<> keep_only_peers(config::Settings& settings, const config::Options& options) {
  for (const std::string& name : options.peers) {
    if (settings.find_peer(name) != nullptr) continue;
    return Error{"--peer: " + config::unknown_peer(name, settings.peer_names()).message};
  }
  std::erase_if(settings.peers, [&](const auto& peer) { return options.excludes(peer->name); });
  settings.dynamic_peers = false;
  return {};
}

}  // namespace

Result<std::shared_ptr<config::Settings>> load_settings(const config::Options& options) {
  auto loaded = config::load(options);
  if (!loaded) return loaded.error();
  // --send is often given a queue of its own. It must not take innd's lines into that queue, where
  // no feeder would send them.
  if (!options.send.empty()) {
    loaded->settings.spill_files.clear();
    loaded->settings.input_file.clear();
  }
  if (!options.peers.empty()) {
    if (auto kept = keep_only_peers(loaded->settings, options); !kept) return kept.error();
  }
  if (!options.dry_run) open_log(loaded->settings, options);
  for (const std::string& warning : loaded->warnings) log::warning("ME config: {}", warning);
  return std::make_shared<config::Settings>(std::move(loaded->settings));
}

Result<std::shared_ptr<config::Settings>> reload_settings(const config::Options& options,
                                                          const config::Settings& running) {
  auto loaded = load_settings(options);
  if (!loaded) return loaded;
  config::Settings& settings = **loaded;
  settings.queue_folder = running.queue_folder;
  if (settings.backlog_directory != running.backlog_directory) {
    log::warning(
        "ME config: a new backlog-directory takes effect at the next start, and what "
        "is queued stays in the old one");
    settings.backlog_directory = running.backlog_directory;
  }
  return loaded;
}

void open_log(const config::Settings& settings, const config::Options& options) {
  log::Destinations destinations = keeper::log_destinations(settings);
  if (options.is_one_shot()) destinations.standard_error = true;
  log::open(destinations);
  log::set_debug_level(settings.debug_level);
}

}  // namespace ringfeed::app
