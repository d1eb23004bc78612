#include "feeder/check/check.h"

#include <fmt/format.h>

#include <array>

#include "common/files.h"
#include "common/lmdb/environment.h"
#include "common/log.h"
#include "common/print.h"
#include "common/text.h"
#include "feeder/check/access.h"
#include "feeder/check/feeder_user.h"
#include "feeder/check/newsfeeds_check.h"
#include "feeder/config/keys/process_settings.h"
#include "feeder/config/show.h"
#include "feeder/input/files/known_funnels.h"
#include "feeder/input/lines/parse.h"
#include "feeder/peer/advice.h"
#include "feeder/sender/peer_directory.h"
#include "feeder/sharing/choice.h"
#include "feeder/sharing/queue_folder.h"
#include "feeder/sharing/survey.h"

namespace ringfeed::check {
namespace {

using config::Finding;
using config::Findings;
using config::Options;
using config::Severity;

// Tells a configuration file from a funnel file, by its name or its first lines. A funnel file
// holds only input lines, perhaps after innfeed's checkpoint.
bool looks_like_configuration(const std::string& path) {
  if (path.ends_with(".conf")) return true;
  const auto file = open_regular(path);
  std::array<char, 4 * kKiB> start{};
  const auto count = file ? read_at(file->get(), 0, start, path) : file.error();
  if (!count) return false;
  const auto text = config::decode_text(std::string(start.data(), *count), path);
  bool has_keys = false;
  for (std::string_view rest = text ? std::string_view(*text) : ""; !rest.empty();) {
    const std::string_view line = trim(take_until(rest, '\n'));
    const bool is_comment = line.starts_with('#');
    if (!is_comment && input::parse_line(line).error == input::LineError::none) return false;
    has_keys = has_keys || line.find_first_of("#:{$") != std::string_view::npos;
  }
  return has_keys;
}

// The feeder takes a bare argument for a funnel file, but whoever types "-C my.conf" means "-C -c
// my.conf".
void take_argument_as_configuration(Options& options, Findings& preamble) {
  if (options.config_file || !options.input_file) return;
  Findings discarded;
  const std::string path =
      config::find_config_file({.config_file = options.input_file},
                               config::find_inn_site(config::read_from_disk, discarded));
  if (!looks_like_configuration(path)) return;
  options.config_file = std::exchange(options.input_file, std::nullopt);
  preamble.add(Severity::info, path, "checked as the configuration; the feeder needs -c before it");
}

// Adds the flags from the feeder's entry in newsfeeds, so that a bare -C checks the feeder as innd
// starts it. Flags that were given to -C take precedence.
void add_flags_of_entry(Options& options, Findings& preamble) {
  const config::Configuration configuration =
      config::read_configuration(options, config::read_from_disk);
  if (configuration.own_entries.empty() || !configuration.own_entries.front().feeder) return;
  const config::NewsfeedsEntry& entry = configuration.own_entries.front();
  const Options& theirs = entry.feeder->options;
  bool has_added = theirs.dynamic_peers && !options.dynamic_peers;
  options.dynamic_peers = options.dynamic_peers || theirs.dynamic_peers;
  for (const auto flag : {&Options::spool_directory, &Options::backlog_directory,
                          &Options::log_file, &Options::pid_file, &Options::status_file}) {
    if (options.*flag || !(theirs.*flag)) continue;
    options.*flag = theirs.*flag;
    has_added = true;
  }
  if (has_added) preamble.add(Severity::info, entry.place, "checked with the flags of this entry");
}

// Warns of files and ports that two feeders would both try to use.
void check_shared_files(const config::Settings& ours, const config::Settings& theirs,
                        Findings& findings) {
  const auto warn_if = [&](bool is_shared, std::string_view key) {
    if (!is_shared) return;
    findings.add(
        Severity::warning, ours.config_file,
        fmt::format("{} has the same {}; give each feeder its own", theirs.config_file, key));
  };
  warn_if(ours.pid_file == theirs.pid_file && ours.pid_file != "/dev/null", "pid-file");
  warn_if(ours.status_file == theirs.status_file && ours.status_file != "/dev/null", "status-file");
  warn_if(ours.metrics_listen && ours.metrics_listen == theirs.metrics_listen, "metrics-listen");
}

// Reports what the feeder's own queue holds back.
void check_contents(const config::Settings& settings, const queue::Summary& stored,
                    const sharing::Survey& survey, Findings& findings) {
  const auto warn = [&](const std::string& text) { findings.add(Severity::warning, "", text); };
  for (const queue::PeerRecord& peer : stored.peers) {
    const std::uint64_t count = peer.totals.all();
    if (count == 0 || settings.dynamic_peers || settings.find_peer(peer.name) != nullptr ||
        survey.hints.peers_of_other_feeders.contains(peer.name)) {
      continue;
    }
    warn(fmt::format("the queue has {} for the unconfigured peer {}; {}",
                     count_of(count, "article"), peer.name,
                     peer::advice_for(peer::Trouble::unconfigured, peer.name, {})));
  }
  for (const auto& peer : settings.peers) {
    if (!sender::PeerDirectory::is_paused(stored, peer->name)) continue;
    warn(fmt::format("peer {} is paused; {}", peer->name,
                     peer::advice_for(peer::Trouble::paused, peer->name, {})));
  }
  if (sharing::QueueFolder(settings.queue_folder).is_in_use()) return;
  for (const std::string& path : input::known_funnels(stored.notes, settings)) {
    if (!input::has_unread_lines(stored.notes, path)) continue;
    warn(path +
         " has lines that no feeder has read; ringfeed sends them when it next starts, and "
         "'ringfeedctl export' gives them to innfeed");
  }
}

// Reports a damaged queue, stranded articles, and conflicts with other feeders. It opens the
// queues, so a running feeder must not call it.
void check_queues(const config::Settings& settings, Findings& findings) {
  const auto stored = sharing::QueueFolder(settings.queue_folder).read_summary();
  if (!stored && stored.error().kind != ErrorKind::access_denied) {
    const bool is_damaged = stored.error().kind == ErrorKind::damaged;
    findings.add(
        is_damaged ? Severity::warning : Severity::mistake, "",
        stored.error().message + (is_damaged ? "; start the feeder, which salvages it" : ""));
  }
  const sharing::Survey survey = sharing::survey(settings, sharing::ClaimJournals::no);
  if (stored) check_contents(settings, *stored, survey, findings);
  for (const auto& [folder, text] : survey.stranded) findings.add(Severity::warning, "", text);
  for (const sharing::OtherFeeder& other : survey.other_feeders) {
    check_shared_files(settings, *other.settings, findings);
  }
}

}  // namespace

int run(Options options) {
  // Says how the command line was interpreted, and is printed before the findings.
  Findings preamble;
  take_argument_as_configuration(options, preamble);
  add_flags_of_entry(options, preamble);
  auto [configuration, is_feeders_user] = read_as_feeder(options);
  config::Settings& settings = configuration.settings;
  Findings& findings = configuration.findings;
  const bool loads = findings.first(Severity::error) == nullptr;
  if (loads && is_feeders_user) {
    settings.queue_folder = sharing::predict_queue_folder(settings);
    check_access(settings, findings);
    check_queues(settings, findings);
  }
  if (loads) check_newsfeeds(configuration, findings);
  for (const Findings* list : {&preamble, &findings}) {
    for (const Finding& finding : list->all()) print_error(fmt::format("{}\n", describe(finding)));
  }
  if (!loads) return EXIT_FAILURE;
  if (options.show_settings) config::show_settings(configuration);

  const bool is_ok = findings.first(Severity::mistake) == nullptr;
  print(fmt::format("{}: {}, {}\n", printable(settings.config_file),
                    is_ok ? "ok" : "has mistakes, but would load",
                    count_of(settings.peers.size(), "peer")));
  const Result<> printed = finish_printing();
  if (!printed) log::error("{}", printed.error().message);
  return is_ok && printed ? EXIT_SUCCESS : EXIT_FAILURE;
}

Findings review(const Options& options, const config::Settings& settings) {
  const config::Configuration configuration =
      config::read_configuration(options, config::read_from_disk);
  Findings findings = configuration.findings;
  if (configuration.settings.backlog_directory != settings.backlog_directory) {
    findings.add(Severity::warning, configuration.global["backlog-directory"].place,
                 "a new backlog-directory takes effect at the next start, and what is queued stays "
                 "in the old one; restart the feeder once its backlog is empty");
  }
  check_access(settings, findings);
  check_newsfeeds(configuration, findings);
  return findings;
}

std::string describe(const Finding& finding) {
  const std::string_view label = finding.severity == Severity::info      ? "note: "
                                 : finding.severity == Severity::warning ? "warning: "
                                                                         : "";
  return fmt::format("{}{}{}{}", finding.place, finding.place.empty() ? "" : ": ", label,
                     finding.cause);
}

}  // namespace ringfeed::check
