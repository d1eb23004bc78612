#include "feeder/config/reading.h"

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
  const auto fits = [](char c) {
    return is_digit(c) || (to_lower(c) >= 'a' && to_lower(c) <= 'z') || c == '.' || c == '-' ||
           c == '_';
  };
  return !name.empty() && name.size() <= kMaxPeerName && name != "." && name != ".." &&
         std::all_of(name.begin(), name.end(), fits);
}

class PeerCollector {
 public:
  PeerCollector(Configuration& reading, const PeerContext& context, bool keep_scopes)
      : reading_(reading), context_(context), keep_scopes_(keep_scopes) {}

  void collect(const Block& parent, const Scope& around) {
    for (const Block& block : parent.blocks) {
      Scope scope = around.enter(block, reading_.findings);
      if (block.kind == Block::Kind::group) {
        collect(block, scope);
      } else if (admit(block)) {
        reading_.settings.peers.push_back(
            std::make_shared<const PeerSettings>(settle_peer(scope, block.name, context_)));
        warn_of_total_loss(scope, reading_.settings.site, reading_.findings);
        if (keep_scopes_) reading_.peers.push_back(std::move(scope));
      }
    }
  }

 private:
  bool admit(const Block& peer) {
    const auto refuse = [&](Severity severity, std::string_view cause) {
      reading_.findings.add(severity, peer.place.text(), cause);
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
    if (const auto [first, is_new] = seen_.emplace(peer.name, &peer); !is_new) {
      return refuse(Severity::error, fmt::format("peer {} is already defined at {}", peer.name,
                                                 first->second->place.text()));
    }
    for (const Block& inner : peer.blocks) {
      reading_.findings.add(
          Severity::warning, inner.place.text(),
          fmt::format("this block is ignored, as it is inside peer {}", peer.name));
    }
    return true;
  }

  Configuration& reading_;
  const PeerContext& context_;
  bool keep_scopes_;
  std::unordered_map<std::string_view, const Block*> seen_;
};

void read_newsfeeds(Configuration& reading, const ReadFile& reader) {
  Settings& settings = reading.settings;
  reading.newsfeeds_path = join_path(settings.site.pathetc, "newsfeeds");
  const auto text = read_text(reader, reading.newsfeeds_path);
  if (!text) {
    reading.newsfeeds = text.error();
    return;
  }
  reading.newsfeeds = parse_newsfeeds(*text, reading.newsfeeds_path, settings.site);
  std::vector<std::string> peers;
  peers.reserve(settings.peers.size());
  for (const auto& peer : settings.peers) peers.push_back(peer->name);
  reading.own_entries = find_own_entries(*reading.newsfeeds, settings.config_file, peers);
  for (const NewsfeedsEntry& entry : *reading.newsfeeds) {
    if (entry.feeder) settings.feeders_in_newsfeeds.push_back(*entry.feeder);
  }
  settle_spill_files(reading.global, settings, *reading.newsfeeds, reading.own_entries);
}

}  // namespace

Configuration read_configuration(const Options& options, const ReadFile& reader) {
  Configuration reading;
  Findings& findings = reading.findings;
  const Site site = find_site(reader, findings);
  const std::string path = find_config_file(options, site);

  const ReadFile advising_reader = [&](const std::string& name) {
    auto bytes = reader(name);
    if (bytes || site.has_inn() || name != path || bytes.error().kind != ErrorKind::not_found)
      return bytes;
    return Result<std::string>(
        Error{bytes.error().message + "; " + kNoInnAdvice, ErrorKind::not_found});
  };

  // Guesses at a damaged file serve only to find the paths; what is said of them would mislead.
  Findings unheard;
  const std::optional<Block> file = parse_file(path, advising_reader, findings);
  reading.global =
      file ? Scope().enter(*file, findings) : Scope().enter(skim_file(path, reader), unheard);
  reading.settings = settle_process(reading.global, path, options, site, file ? findings : unheard);

  const std::string folder = folder_of(path);
  const std::string batches = site.has_inn() ? site.pathoutgoing : folder;
  const PeerContext context{reader, findings, folder, batches, options.batch};
  if (file) PeerCollector(reading, context, options.show_settings).collect(*file, reading.global);
  if (file && file->blocks.empty() && !options.dynamic_peers) {
    findings.add(Severity::note, path, "no peer is defined, so without -y nothing will be sent");
  }

  // The defaults need to be complete in themselves only if -y makes peers from them.
  Scope defaults = reading.global;
  reading.settings.peer_defaults = settle_peer(
      defaults, "",
      {reader, file && options.dynamic_peers ? findings : unheard, folder, batches, options.batch});
  if (file && options.dynamic_peers) warn_of_total_loss(defaults, site, findings);
  if (site.has_inn()) read_newsfeeds(reading, reader);
  return reading;
}

}  // namespace ringfeed::config
