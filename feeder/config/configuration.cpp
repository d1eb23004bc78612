#include "feeder/config/configuration.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>

#include "common/path.h"
#include "common/text.h"
#include "feeder/config/keys/peer_settings.h"
#include "feeder/config/keys/process_settings.h"
#include "feeder/config/keys/total_loss.h"

namespace ringfeed::config {
namespace {

// With ".output" after it, a peer's name must still be a file name.
constexpr std::size_t kMaxPeerName = 240;

bool can_name_a_peer(std::string_view name) {
  return !name.empty() && name.size() <= kMaxPeerName && name != "." && name != ".." &&
         std::ranges::all_of(name, is_peer_name_character);
}

// Walks the tree of blocks, and adds each peer to the configuration.
class PeerCollector {
 public:
  PeerCollector(Configuration& configuration, const PeerContext& context, bool keep_scopes)
      : configuration_(configuration), context_(context), keep_scopes_(keep_scopes) {}

  void collect(const ConfigBlock& parent, const Scope& around) {
    for (const ConfigBlock& block : parent.blocks) {
      Scope scope = around.enter(block, configuration_.findings);
      if (block.kind == ConfigBlock::Kind::group) {
        collect(block, scope);
      } else if (check_peer_block(block)) {
        seen_.emplace(block.name, &block);
        configuration_.settings.peers.push_back(
            std::make_shared<const PeerSettings>(resolve_peer(scope, block.name, context_)));
        warn_of_total_loss(scope, configuration_.settings.site, configuration_.findings);
        if (keep_scopes_) configuration_.peers.push_back(std::move(scope));
      }
    }
  }

 private:
  // Reports what is wrong with the peer's name or its block. Returns whether the peer can be used.
  bool check_peer_block(const ConfigBlock& peer) const {
    const auto refuse = [&](Severity severity, std::string_view cause) {
      configuration_.findings.add(severity, peer.place.text(), cause);
      return false;
    };
    if (!can_name_a_peer(peer.name)) {
      return refuse(
          Severity::mistake,
          fmt::format("this peer is ignored: a name is up to {} letters, digits and . - _",
                      kMaxPeerName));
    }
    for (const std::string_view ending : {".input", ".output", ".lock"}) {
      if (peer.name.ends_with(ending)) {
        return refuse(Severity::error,
                      fmt::format("a peer's name cannot end in {}, as backlog files do", ending));
      }
    }
    if (const auto first = seen_.find(peer.name); first != seen_.end()) {
      return refuse(Severity::error, fmt::format("peer {} is already defined at {}", peer.name,
                                                 first->second->place.text()));
    }
    for (const ConfigBlock& inner : peer.blocks) {
      configuration_.findings.add(
          Severity::warning, inner.place.text(),
          fmt::format("this block is ignored, as it is inside peer {}", peer.name));
    }
    return true;
  }

  Configuration& configuration_;
  const PeerContext& context_;
  bool keep_scopes_;
  std::unordered_map<std::string_view, const ConfigBlock*> seen_;
};

void read_newsfeeds(Configuration& configuration, const ReadFile& reader) {
  Settings& settings = configuration.settings;
  configuration.newsfeeds_path = join_path(settings.site.pathetc, "newsfeeds");
  const auto text = read_text(reader, configuration.newsfeeds_path);
  if (!text) {
    configuration.newsfeeds = text.error();
    return;
  }
  configuration.newsfeeds = parse_newsfeeds(*text, configuration.newsfeeds_path, settings.site);
  configuration.own_entries =
      find_own_entries(*configuration.newsfeeds, settings.config_file, settings.peer_names());
  for (const NewsfeedsEntry& entry : *configuration.newsfeeds) {
    if (entry.feeder) settings.feeders_in_newsfeeds.push_back(*entry.feeder);
  }
  resolve_spill_files(configuration.global, settings, *configuration.newsfeeds,
                      configuration.own_entries);
}

}  // namespace

Configuration read_configuration(const Options& options, const ReadFile& reader) {
  Configuration configuration;
  Findings& findings = configuration.findings;
  const InnSite site = find_inn_site(reader, findings);
  const std::string path = find_config_file(options, site);

  // If the configuration file is missing, the cause may be that inn.conf was not found.
  const ReadFile advising_reader = [&](const std::string& name) {
    auto bytes = reader(name);
    if (bytes || site.has_inn() || name != path || bytes.error().kind != ErrorKind::not_found) {
      return bytes;
    }
    return Result<std::string>(
        Error{bytes.error().message + "; name the configuration with -c; " + kNoInnAdvice,
              ErrorKind::not_found});
  };

  // A file that does not parse is skimmed for its paths. Messages about those guesses would only
  // mislead, so they are discarded.
  Findings discarded;
  const std::optional<ConfigBlock> file = parse_file(path, advising_reader, findings);
  configuration.global =
      file ? Scope().enter(*file, findings) : Scope().enter(skim_file(path, reader), discarded);
  configuration.settings =
      resolve_process(configuration.global, path, options, site, file ? findings : discarded);

  const std::string folder = folder_of(path);
  const std::string batches = site.has_inn() ? site.pathoutgoing : folder;
  const PeerContext context{reader, findings, folder, batches, options.is_one_shot()};
  if (file) {
    PeerCollector(configuration, context, options.show_settings)
        .collect(*file, configuration.global);
  }
  if (file && file->blocks.empty() && !options.dynamic_peers) {
    findings.add(Severity::info, path, "no peer is defined, so without -y nothing will be sent");
  }

  // Keys outside all blocks need to make a valid peer by themselves only if -y makes peers from
  // them. Otherwise their conflicts are not reported.
  Scope defaults = configuration.global;
  configuration.settings.peer_defaults =
      resolve_peer(defaults, "",
                   {reader, file && options.dynamic_peers ? findings : discarded, folder, batches,
                    options.is_one_shot()});
  if (file && options.dynamic_peers) warn_of_total_loss(defaults, site, findings);
  if (site.has_inn()) read_newsfeeds(configuration, reader);
  return configuration;
}

}  // namespace ringfeed::config
