#include "feeder/app/settings.h"

#include <string>
#include <utility>

#include "common/fd.h"
#include "common/log.h"
#include "feeder/config/load.h"
#include "feeder/config/unknown_peer.h"
#include "feeder/keeper/logging.h"
#include "feeder/sharing/send_directory.h"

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

// `running` is null unless this is a reload, which must not open queues or leave the directory.
Result<std::shared_ptr<config::Settings>> load(const config::Options& options,
                                               const config::Settings* running) {
  auto loaded = config::load(options);
  if (!loaded) return loaded.error();
  config::Settings& settings = loaded->settings;
  if (settings.is_send) {
    // It must not take innd's lines into a queue of its own, where no feeder would send them.
    settings.spill_files.clear();
    settings.input_file.clear();
    if (running == nullptr) {
      sharing::keep_send_apart(settings, options);
    } else {
      settings.backlog_directory = running->backlog_directory;
      settings.log_file = running->log_file;
      settings.status_file = running->status_file;
      settings.metrics_listen = running->metrics_listen;
    }
    // The log may be there. A failure is reported when the queue is opened.
    if (!options.dry_run) (void)make_directories(settings.backlog_directory);
  }
  if (!options.peers.empty()) {
    if (auto kept = keep_only_peers(settings, options); !kept) return kept.error();
  }
  if (!options.dry_run) open_log(settings, options);
  for (const std::string& warning : loaded->warnings) log::warning("ME config: {}", warning);
  return std::make_shared<config::Settings>(std::move(settings));
}

}  // namespace

Result<std::shared_ptr<config::Settings>> load_settings(const config::Options& options) {
  return load(options, nullptr);
}

Result<std::shared_ptr<config::Settings>> reload_settings(const config::Options& options,
                                                          const config::Settings& running) {
  auto loaded = load(options, &running);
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
  // INN's nightly mail would list every bad article of an archive.
  if (settings.is_send) destinations.syslog_tag.clear();
  log::open(destinations);
  log::set_debug_level(settings.debug_level);
}

}  // namespace ringfeed::app
