#include "feeder/input/files/finder.h"

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstdio>

#include "common/files.h"
#include "common/log.h"
#include "common/path.h"
#include "common/process.h"
#include "common/text.h"
#include "feeder/config/layout.h"
#include "feeder/input/files/other_writers.h"
#include "feeder/input/files/taken.h"
#include "feeder/input/lines/parse.h"
#include "feeder/journal/stamp.h"

namespace ringfeed::input {
namespace {

constexpr std::string_view kDroppedPrefix = "innfeed-dropped.";
constexpr std::string_view kSpillInFolder = "togo";
constexpr off_t kSpillSample = 64 * kKiB;

// A file that ends inside a line may be between two writes, so it is not taken until it has been
// unchanged for this long.
constexpr Duration kHalfWrittenFor = 2s;

// The name ends in a letter and the pid of the innfeed that writes it.
std::optional<pid_t> dropped_by(std::string_view name) {
  if (!name.starts_with(kDroppedPrefix) || name.size() == kDroppedPrefix.size()) return {};
  return parse_integer<pid_t>(name.substr(kDroppedPrefix.size() + 1));
}

bool ends_with_line_end(int fd) {
  struct stat status {};
  char last = '\0';
  return ::fstat(fd, &status) == 0 && status.st_size > 0 &&
         read_at(fd, status.st_size - 1, {&last, 1}, {}) && last == '\n';
}

// Whether a line near the start of the file has a token or a message-id.
bool looks_like_backlog(int fd) {
  std::array<char, 4 * kKiB> bytes;
  const auto count = read_at(fd, 0, bytes, {});
  for (std::string_view text(bytes.data(), count ? *count : 0); !text.empty();) {
    const auto [line, error] = parse_line(take_until(text, '\n'));
    const bool is_token = error == LineError::no_id && line.location.starts_with('@');
    const bool is_id = error == LineError::only_id && line.location.find('@') != std::string::npos;
    if (error == LineError::none || is_token || is_id) return true;
  }
  return false;
}

// An article or an archive would be taken for damaged lines, and then removed. In an article, even
// "Message-ID: <a@b>" has the form of a line.
bool looks_like_lines(int fd, const std::string& news_spool) {
  std::vector<char> bytes(kSpillSample);
  const auto count = read_at(fd, 0, bytes, {});
  std::string_view text = trim({bytes.data(), count ? *count : 0});
  if (text.empty() || detect_encoding(text, true) != Encoding::bytes) return true;
  while (!text.empty()) {
    const auto [line, error] = parse_line(take_until(text, '\n'));
    if (line.location.ends_with(':') || line.location == "From" || line.location == "#!") break;
    if (error == LineError::none || error == LineError::run_together) return true;
    if (error != LineError::no_id) continue;
    const bool is_token_or_path = line.location.find_first_of("@/") != std::string_view::npos;
    if (is_token_or_path || exists(join_path(news_spool, line.location))) return true;
  }
  return false;
}

queue::Traffic traffic_of(std::string_view inbox_file) {
  if (inbox_file.starts_with(config::kUnguardedResendPrefix)) {
    return queue::Traffic::unguarded_resend;
  }
  return inbox_file.starts_with(config::kResendPrefix) ? queue::Traffic::resend
                                                       : queue::Traffic::import;
}

void search_again(FoundFiles& found, Instant when) { found.again = std::min(found.again, when); }

}  // namespace

void FileFinder::configure(const config::Settings& settings) {
  const config::Layout layout(settings);
  spill_files_ = settings.spill_files;
  queue_folder_ = layout.root;
  taken_prefix_ = layout.taken_prefix();
  backlog_ = settings.backlog_directory;
  inbox_ = layout.inbox;
  news_spool_ = settings.news_spool;
  own_files_ = {settings.input_file, settings.config_file, settings.log_file,
                settings.pid_file,   settings.status_file, settings.article_log};
  funnel_ = settings.input_file;
  is_one_shot_ = settings.drain_and_exit;
  any_peer_ = settings.dynamic_peers;
  peers_.clear();
  peers_with_expiry_.clear();
  const auto add_if_expiring = [this](const config::PeerSettings& peer) {
    if (peer.max_age > 0s || peer.no_backlog) peers_with_expiry_.insert(peer.name);
  };
  for (const auto& peer : settings.peers) {
    peers_.insert(peer->name);
    add_if_expiring(*peer);
  }
  if (any_peer_) add_if_expiring(settings.peer_defaults);
}

std::vector<std::string> FileFinder::folders() const {
  std::vector<std::string> all{inbox_, backlog_};
  for (const std::string& file : spill_files_) {
    all.push_back(folder_of(file));
    if (is_directory(file)) all.push_back(file);
  }
  return all;
}

FoundFiles FileFinder::find(std::size_t max_files, Instant now) {
  SearchState state{{}, max_files, now, {}};
  for (const std::string& file : spill_files_) {
    search(state, FolderKind::spill, folder_of(file), name_of(file));
    search(state, FolderKind::spill, file, kSpillInFolder);
  }
  search(state, FolderKind::inbox, inbox_, {});
  search(state, FolderKind::backlog, backlog_, {});
  for (FoundFiles::FoundFile& file : state.found.files) {
    file.info.counts_age = can_count_age(file.info);
  }
  left_alone_ = std::move(state.left_alone);
  return std::move(state.found);
}

void FileFinder::search(SearchState& search, FolderKind place, const std::string& folder,
                        std::string_view only) {
  const auto names = list_folder(folder);
  if (!names) {
    if (names.error().kind != ErrorKind::not_directory)
      search.found.errors.push_back(names.error());
    return;
  }
  std::vector<SourceInfo> untaken;
  for (const std::string& name : *names) {
    const auto taken = parse_taken_name(taken_prefix_, name);
    const std::string_view original = taken ? taken->original : name;
    if (!only.empty() && original != only) continue;
    auto info = identify(place, folder, original);
    const std::string path = fmt::format("{}/{}", folder, name);
    // Lines for another feeder's peer normally do no harm, as their backlog is moved to that
    // feeder. But under -y we would send them ourselves, so a dropped file is then checked as well.
    const bool may_be_anothers = place == FolderKind::spill ||
                                 (any_peer_ && !taken && info && info->kind == SourceKind::dropped);
    if (may_be_anothers && is_other_feeders_file(search, path)) continue;
    if (info && taken) {
      info->began = taken->taken;
      search.found.files.push_back({path, std::move(*info)});
    } else if (info && is_ours(*info)) {
      untaken.push_back(std::move(*info));
    } else if (info && info->kind == SourceKind::peer_backlog) {
      report_if_unclaimed(search, *info);
    }
  }
  for (SourceInfo& info : untaken) {
    if (search.found.files.size() >= search.max_files) {
      search.found.more_coming = true;
    } else if (is_free(search, info)) {
      take(search, std::move(info));
    }
  }
}

std::optional<SourceInfo> FileFinder::identify(FolderKind place, const std::string& folder,
                                               std::string_view name) const {
  const std::string path = fmt::format("{}/{}", folder, name);
  if (place == FolderKind::spill) return SourceInfo{SourceKind::spill, path};
  if (place == FolderKind::inbox) {
    if (name.starts_with('.')) return std::nullopt;
    return SourceInfo{.kind = SourceKind::inbox, .name = path, .import_as = traffic_of(name)};
  }
  if (dropped_by(name)) return SourceInfo{SourceKind::dropped, path};
  if (name.ends_with(".input") || name.ends_with(".output")) name = name.substr(0, name.rfind('.'));
  if (!is_peer_name(name)) return std::nullopt;
  return SourceInfo{SourceKind::peer_backlog, path, std::string(name)};
}

bool FileFinder::is_ours(const SourceInfo& info) const {
  // Under -y, NAME.input and NAME.output are ours for any name. A file with no such ending could be
  // anything, and is ours only if the peer is configured.
  if (info.kind == SourceKind::peer_backlog && !peers_.contains(info.peer) &&
      (!is_peer(info.peer) || name_of(info.name) == info.peer)) {
    return false;
  }
  return !is_own_file(info.name);
}

// A file's time is by the wall clock, which may be wrong, and so must never make an article expire.
bool FileFinder::can_count_age(const SourceInfo& info) const {
  if (info.kind == SourceKind::inbox) return false;
  if (!peers_.contains(info.peer)) return peers_with_expiry_.empty();
  return !peers_with_expiry_.contains(info.peer);
}

bool FileFinder::is_own_file(const std::string& path) const {
  return std::ranges::any_of(own_files_,
                             [&](const std::string& own) { return is_same_file(own, path); });
}

// The name of a backlog file that no feeder will read is probably misspelt.
void FileFinder::report_if_unclaimed(SearchState& search, const SourceInfo& info) const {
  const bool is_rotated_funnel = !funnel_.empty() && info.name.starts_with(funnel_);
  if (others_.contains(info.peer) || is_rotated_funnel || is_own_file(info.name)) return;
  const auto file = open_regular(info.name);
  if (!file) return;
  // A new file may be empty as yet, or be about to get its proper name.
  const Duration quiet = quiet_for(file->get());
  if (!is_one_shot_ && !left_alone_.contains(info.name) && quiet >= 0s && quiet < kHalfWrittenFor) {
    search_again(search.found, search.now + kHalfWrittenFor - quiet);
    return;
  }
  if (!looks_like_backlog(file->get())) return;
  const auto holder = lock_holder(fmt::format("{}/{}.lock", backlog_, info.peer));
  if (holder && *holder) return;
  search.left_alone.insert(info.name);
  search.found.unclaimed[info.name] = fmt::format(
      "{} is not read, as no peer {} is configured; rename it to a peer's name, add that peer and "
      "reload, or remove it",
      info.name, info.peer);
}

// innd may run several feeders that look for the same file, each with its own peers. The file is
// another's if the lines at its start and its end name peers, and none of them is ours.
bool FileFinder::is_other_feeders_file(SearchState& search, const std::string& path) const {
  const auto file = open_regular(path);
  struct stat status {};
  if (!file || ::fstat(file->get(), &status) != 0) return false;
  std::vector<char> bytes(kSpillSample);
  bool names_others = false;
  for (const off_t offset : {off_t{0}, std::max<off_t>(status.st_size - kSpillSample, 0)}) {
    const auto count = read_at(file->get(), offset, bytes, path);
    for (std::string_view text(bytes.data(), count ? *count : 0); !text.empty();) {
      const ParsedLine parsed = parse_line(take_until(text, '\n'));
      if (parsed.error != LineError::none) continue;
      for (std::string_view names = parsed.line.peers; !names.empty(); names_others = true) {
        if (is_peer(take_word(names))) return false;
      }
    }
  }
  if (!names_others) return false;
  const bool is_new = record_left_alone(search, path);
  if (is_new) {
    // innreport passes over the lines from ME that have the word "opened".
    log::notice(
        "ME source {} is left alone while it names none of our peers, and is opened if it does",
        path);
  }
  search_again(search.found, search.now + kRetryPause);
  return true;
}

// Returns whether neither this search nor the last has already left it alone.
bool FileFinder::record_left_alone(SearchState& search, const std::string& name) const {
  const bool is_new = !search.left_alone.contains(name) && !left_alone_.contains(name);
  search.left_alone.insert(name);
  return is_new;
}

bool FileFinder::is_free(SearchState& search, const SourceInfo& info) {
  if (info.kind == SourceKind::dropped) {
    if (!is_other_live_process(dropped_by(name_of(info.name)).value_or(0))) return true;
  } else if (info.kind == SourceKind::peer_backlog) {
    const auto holder = lock_holder(fmt::format("{}/{}.lock", backlog_, info.peer));
    if (!holder) {
      search.found.errors.push_back(holder.error());
    } else if (!*holder) {
      return true;
    } else {
      const bool is_new = record_left_alone(search, info.peer);
      if (is_new) {
        log::notice(
            "ME source {} is left alone while process {} holds {}.lock, and is opened after that",
            info.name, **holder, info.peer);
      }
    }
  } else {
    return true;
  }
  search_again(search.found, search.now + kRetryPause);
  return false;
}

void FileFinder::take(SearchState& search, SourceInfo info) {
  FoundFiles& found = search.found;
  const auto file = open_regular(info.name);
  if (!file) {
    const ErrorKind kind = file.error().kind;
    if (kind != ErrorKind::not_found && kind != ErrorKind::not_regular_file)
      found.errors.push_back(file.error());
    return;
  }
  if (info.kind == SourceKind::inbox && !looks_like_lines(file->get(), news_spool_)) {
    found.unclaimed[info.name] = fmt::format(
        "{0} is not read, as it does not hold input lines; if it holds articles, send them with "
        "'ringfeed --send {0}', and remove it",
        info.name);
    return;
  }
  if (info.kind != SourceKind::inbox && !ends_with_line_end(file->get()) &&
      quiet_for(file->get()) < kHalfWrittenFor) {
    found.more_coming = true;
    search_again(found, search.now + 100ms);
    return;
  }
  info.began = last_taken_ = journal::next_stamp(queue_folder_, last_taken_ + 1us).value;
  std::string path =
      folder_of(info.name) + "/" + make_taken_name(taken_prefix_, {info.began, name_of(info.name)});
  if (std::rename(info.name.c_str(), path.c_str()) != 0) {
    if (errno != ENOENT) found.errors.push_back(os_error(info.name));
    return;
  }
  if (info.kind != SourceKind::inbox) log::notice("ME source opened {} for importing", info.name);
  found.files.push_back({std::move(path), std::move(info), true});
}

}  // namespace ringfeed::input
