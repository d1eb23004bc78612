#include "feeder/input/files/finder.h"

#include <sys/stat.h>

#include <algorithm>
#include <cstdio>

#include "common/files.h"
#include "common/log.h"
#include "common/path.h"
#include "common/process.h"
#include "common/text.h"
#include "feeder/config/layout.h"
#include "feeder/input/files/manners.h"
#include "feeder/input/files/taken.h"
#include "feeder/input/lines/parse.h"
#include "feeder/journal/stamp.h"

namespace ringfeed::input {
namespace {

constexpr std::string_view kDroppedPrefix = "innfeed-dropped.";
constexpr std::string_view kSpillInFolder = "togo";
constexpr off_t kSpillSample = 64 * kKiB;

// A file that stops inside a line may be between two appends.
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

void look_again(Findings& findings, Instant when) {
  findings.again = std::min(findings.again, when);
}

}  // namespace

void Finder::configure(const config::Settings& settings) {
  const config::Layout layout(settings);
  spill_files_ = settings.spill_files;
  queue_folder_ = layout.root;
  taken_prefix_ = layout.taken_prefix();
  backlog_ = settings.backlog_directory;
  inbox_ = layout.inbox;
  own_files_ = {settings.input_file, settings.config_file, settings.log_file,
                settings.pid_file,   settings.status_file, settings.article_log};
  any_peer_ = settings.dynamic_peers;
  peers_.clear();
  for (const auto& peer : settings.peers) peers_.insert(peer->name);
}

std::vector<std::string> Finder::folders() const {
  std::vector<std::string> all{inbox_, backlog_};
  for (const std::string& file : spill_files_) {
    all.push_back(folder_of(file));
    if (is_directory(file)) all.push_back(file);
  }
  return all;
}

Findings Finder::find(std::size_t most, Instant now) {
  Search state{{}, most, now, {}};
  for (const std::string& file : spill_files_) {
    search(state, Place::spill, folder_of(file), name_of(file));
    search(state, Place::spill, file, kSpillInFolder);
  }
  search(state, Place::inbox, inbox_, {});
  search(state, Place::backlog, backlog_, {});
  left_alone_ = std::move(state.left_alone);
  return std::move(state.findings);
}

void Finder::search(Search& search, Place place, const std::string& folder, std::string_view only) {
  const auto names = list_folder(folder);
  if (!names) {
    if (names.error().code != ENOTDIR) search.findings.errors.push_back(names.error());
    return;
  }
  std::vector<Origin> untaken;
  for (const std::string& name : *names) {
    const auto taken = parse_taken_name(taken_prefix_, name);
    const std::string_view original = taken ? taken->original : name;
    if (!only.empty() && original != only) continue;
    auto origin = identify(place, folder, original);
    const std::string path = fmt::format("{}/{}", folder, name);
    // What is queued for another feeder's peer is handed over, but under -y it would be sent.
    const bool may_be_anothers =
        place == Place::spill || (any_peer_ && !taken && origin && origin->kind == Kind::dropped);
    if (may_be_anothers && is_other_feeders_file(search, path)) continue;
    if (origin && taken) {
      origin->began = taken->taken;
      search.findings.files.push_back({path, std::move(*origin)});
    } else if (origin && is_ours(*origin)) {
      untaken.push_back(std::move(*origin));
    }
  }
  for (Origin& origin : untaken) {
    if (search.findings.files.size() >= search.most) {
      search.findings.more_coming = true;
    } else if (is_free(search, origin)) {
      take(search, std::move(origin));
    }
  }
}

std::optional<Origin> Finder::identify(Place place, const std::string& folder,
                                       std::string_view name) const {
  const std::string path = fmt::format("{}/{}", folder, name);
  if (place == Place::spill) return Origin{Kind::spill, path};
  if (place == Place::inbox) {
    return name.starts_with('.') ? std::nullopt : std::optional(Origin{Kind::inbox, path});
  }
  if (dropped_by(name)) return Origin{Kind::dropped, path};
  if (name.ends_with(".input") || name.ends_with(".output")) name = name.substr(0, name.rfind('.'));
  if (!is_peer_name(name)) return std::nullopt;
  return Origin{Kind::peer_backlog, path, std::string(name)};
}

bool Finder::is_ours(const Origin& origin) const {
  // Under -y any peer's backlog is ours, but a bare name could be any file at all.
  if (origin.kind == Kind::peer_backlog && !peers_.contains(origin.peer) &&
      (!is_peer(origin.peer) || name_of(origin.name) == origin.peer)) {
    return false;
  }
  return std::none_of(own_files_.begin(), own_files_.end(),
                      [&](const std::string& own) { return is_same_file(own, origin.name); });
}

// innd may run several feeders, each with peers of its own, and they may look for the same file.
// Its two ends are sample enough.
bool Finder::is_other_feeders_file(Search& search, const std::string& path) const {
  const auto file = open_regular(path);
  struct stat status {};
  if (!file || ::fstat(file->get(), &status) != 0) return false;
  std::vector<char> bytes(kSpillSample);
  bool names_others = false;
  for (const off_t offset : {off_t{0}, std::max<off_t>(status.st_size - kSpillSample, 0)}) {
    const auto count = read_at(file->get(), offset, bytes, path);
    for (std::string_view text(bytes.data(), count ? *count : 0); !text.empty();) {
      const Parsed parsed = parse_line(take_until(text, '\n'));
      if (parsed.fault != Fault::none) continue;
      for (std::string_view names = parsed.line.peers; !names.empty(); names_others = true) {
        if (is_peer(take_word(names))) return false;
      }
    }
  }
  if (!names_others) return false;
  if (search.left_alone.insert(path).second && !left_alone_.contains(path)) {
    log::notice("ME source {} is left alone while it names none of our peers", path);
  }
  look_again(search.findings, search.now + kRetryPause);
  return true;
}

bool Finder::is_free(Search& search, const Origin& origin) {
  if (origin.kind == Kind::dropped) {
    if (!is_other_live_process(dropped_by(name_of(origin.name)).value_or(0))) return true;
  } else if (origin.kind == Kind::peer_backlog) {
    const auto holder = lock_holder(fmt::format("{}/{}.lock", backlog_, origin.peer));
    if (!holder) {
      search.findings.errors.push_back(holder.error());
    } else if (!*holder) {
      return true;
    } else if (search.left_alone.insert(origin.peer).second && !left_alone_.contains(origin.peer)) {
      log::notice("ME source {} is left alone while process {} holds {}.lock", origin.name,
                  **holder, origin.peer);
    }
  } else {
    return true;
  }
  look_again(search.findings, search.now + kRetryPause);
  return false;
}

void Finder::take(Search& search, Origin origin) {
  Findings& findings = search.findings;
  const auto file = open_regular(origin.name);
  if (!file) {
    const int code = file.error().code;
    if (code != ENOENT && code != EINVAL) findings.errors.push_back(file.error());
    return;
  }
  if (origin.kind != Kind::inbox && !ends_with_line_end(file->get()) &&
      quiet_for(file->get()) < kHalfWrittenFor) {
    findings.more_coming = true;
    return look_again(findings, search.now + 100ms);
  }
  origin.began = last_taken_ = journal::next_stamp(queue_folder_, last_taken_ + 1us);
  std::string path = folder_of(origin.name) + "/" +
                     make_taken_name(taken_prefix_, {origin.began, name_of(origin.name)});
  if (std::rename(origin.name.c_str(), path.c_str()) != 0) {
    if (errno != ENOENT) findings.errors.push_back(os_error(origin.name));
    return;
  }
  if (origin.kind != Kind::inbox) log::notice("ME source importing {}", origin.name);
  findings.files.push_back({std::move(path), std::move(origin)});
}

}  // namespace ringfeed::input
