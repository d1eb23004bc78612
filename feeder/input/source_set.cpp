#include "feeder/input/source_set.h"

#include <algorithm>
#include <span>

#include "common/files.h"
#include "common/path.h"
#include "feeder/config/layout.h"
#include "feeder/input/files/known_funnels.h"
#include "feeder/journal/format.h"

namespace ringfeed::input {
namespace {

constexpr std::string_view kPositionPrefix = "intake/read/";
constexpr const char* kStrayFolderKey = "intake/stray-journals";
constexpr std::size_t kMaxImports = 64;  // open at once
constexpr Duration kSearchGap = 10ms;    // so that a busy folder cannot keep us listing it

// The file name alone is enough, since no journal or taken file reuses the name of another.
std::string position_key(const std::string& path) {
  return fmt::format("{}{}", kPositionPrefix, name_of(path));
}

Instant began_of(const std::string& journal_path) {
  return journal::parse_name(name_of(journal_path)).value_or(journal::JournalName{}).began;
}

// Journals that have a queue beside them belong to the feeder of that queue.
bool has_queue_beside(const std::string& journals) {
  return config::is_queue_folder(folder_of(journals)) &&
         exists(config::Layout(folder_of(journals)).queue);
}

}  // namespace

SourceSet::SourceSet(io::EventLoop& loop, std::string own_journal, LineSink& sink,
                     std::map<std::string, std::string> notes)
    : loop_(loop),
      own_journal_(std::move(own_journal)),
      own_key_(position_key(own_journal_)),
      own_began_(began_of(own_journal_)),
      stray_folder_(notes[kStrayFolderKey]),
      sink_(sink),
      watcher_(
          loop, [this] { request_search(); },
          [this] {
            for (const auto& funnel : funnels_) funnel->wake();
          }),
      notes_(std::move(notes)) {}

void SourceSet::configure(std::shared_ptr<const config::Settings> settings) {
  settings_ = std::move(settings);
  finder_.configure(*settings_);
  request_search();
}

void SourceSet::set_hints(const SurveyHints& hints) {
  if (hints == hints_) return;
  hints_ = hints;
  finder_.leave_to_other_feeders(hints.peers_of_other_feeders);
  request_search();
}

Instant SourceSet::search_due() const {
  return search_wanted_ ? std::min(next_search_, searched_ + kSearchGap) : next_search_;
}

bool SourceSet::all_found() const {
  return !search_wanted_ && !more_coming_ && !watcher_.has_events();
}

bool SourceSet::search(Instant now) {
  search_wanted_ = false;
  searched_ = now;
  next_search_ = now + std::max<Duration>(settings_->backlog_newfile_period, kRetryPause);
  errors_.clear();
  faults_ = {};

  // Watching comes before listing, so that nothing appears unnoticed in between.
  const config::Layout layout(*settings_);
  std::vector<std::string> folders = finder_.folders();
  folders.push_back(layout.journals);
  if (!settings_->input_file.empty()) folders.push_back(folder_of(settings_->input_file));
  bool watched = true;
  for (const std::string& folder : folders) {
    bool is_watched = watcher_.watch_folder(folder);
    if (!is_watched && folder.starts_with(layout.root)) {
      // It is one of our own folders, and may not exist yet.
      (void)make_directories(folder);
      is_watched = watcher_.watch_folder(folder);
    }
    if (!is_watched) watched = false;
  }

  find_journals_in(layout.journals);
  bool changed_notes = find_stray_journals();
  for (const std::string& folder : hints_.stray_journal_folders) {
    if (!has_queue_beside(folder)) find_journals_in(folder);
  }
  if (!own_journal_.empty() && !own_journal_found_) open_journal(own_journal_);
  find_funnel();
  const std::size_t errors_of_live_feed = errors_.size();
  changed_notes |= find_former_funnels();
  find_imports(now);
  if (errors_of_live_feed > 0) faults_.error = "cannot read " + errors_.front().message;
  for (const Error& error : std::span(errors_).subspan(errors_of_live_feed)) {
    faults_.stranded[error.message] = "cannot read " + error.message;
  }

  std::set<std::string> messages;
  for (const Error& error : errors_) {
    messages.insert(error.message);
  }
  for (const std::string& message : messages) {
    if (!errors_logged_.contains(message)) log::error("ME source cannot read {}", message);
  }
  errors_logged_ = std::move(messages);
  if (!watched || !errors_.empty()) next_search_ = std::min(next_search_, now + kRetryPause);
  if (errors_.empty()) changed_notes |= forget_stale_notes();
  return changed_notes;
}

// Opens the journals in the folder. Returns false only if the folder is known to be empty.
bool SourceSet::find_journals_in(const std::string& folder) {
  const auto names = list_folder(folder);
  if (!names) {
    errors_.push_back(names.error());
    return true;
  }
  for (const std::string& name : *names) open_journal(fmt::format("{}/{}", folder, name));
  return !names->empty();
}

// If our own journal is a stray, earlier keepers may have left theirs in the same folder. The
// folder is saved as a note until it is empty, because the next keeper will have a mended
// configuration and will not lead its worker there. Returns whether that note has changed.
bool SourceSet::find_stray_journals() {
  std::string folder = stray_folder_;
  if (!own_journal_.empty() && !has_queue_beside(folder_of(own_journal_))) {
    folder = folder_of(own_journal_);
  }
  if (folder == config::Layout(*settings_).journals) folder.clear();
  if (!folder.empty() && has_queue_beside(folder)) folder.clear();
  if (!folder.empty()) {
    const bool may_have_journals = find_journals_in(folder);
    if (!may_have_journals) folder.clear();
  }
  if (folder == stray_folder_) return false;
  stray_folder_ = folder;
  sink_.save_note(kStrayFolderKey, folder);
  return true;
}

void SourceSet::open_journal(const std::string& path) {
  const auto name = journal::parse_name(name_of(path));
  const std::string key = position_key(path);
  if (!name || is_open(key)) return;
  if (name->version != journal::kVersion) {
    errors_.push_back({fmt::format("{}: a journal of format {}, and this ringfeed knows only {}",
                                   path, name->version, journal::kVersion)});
    return;
  }
  auto reader = std::make_unique<JournalSource>(loop_, path, key, name->began);
  if (!resume(*reader)) return;
  if (key == own_key_) own_journal_found_ = true;
  const auto later = std::ranges::find_if(
      journals_, [&](const auto& other) { return other->info().began > name->began; });
  journals_.insert(later, std::move(reader));
}

void SourceSet::find_funnel() {
  const std::string& path = settings_->input_file;
  if (path.empty()) return;
  const std::string prefix = funnel_key_prefix(path);
  const auto identity = file_identity(path);
  if (identity) {
    watcher_.watch_file(path);
    for (const auto& funnel : funnels_) {
      funnel->set_retired(funnel->note_key() != prefix + *identity);
    }
    open_funnel(path, prefix, *identity);
  } else if (funnels_.empty() || identity.error().kind != ErrorKind::not_found) {
    errors_.push_back(identity.error());
  } else if (std::ranges::none_of(funnels_, &FunnelFile::has_writer)) {
    // The file that we have open has been moved aside or removed, and will get no more lines.
    faults_.error = "cannot read " + identity.error().message;
  }
  find_rotated_funnels(path);
}

// Returns whether the note of the known funnel files has changed. -x reads only what it is given.
bool SourceSet::find_former_funnels() {
  if (settings_->drain_and_exit) return false;
  const std::string& present = settings_->input_file;
  const bool is_first_search = !known_funnels_;
  if (is_first_search) known_funnels_ = known_funnels(notes_, *settings_);
  const std::string before =
      is_first_search ? notes_[kKnownFunnelsNote] : known_funnels_note(*known_funnels_);

  former_funnels_opened_.erase(present);
  if (!present.empty() && !present.starts_with("/proc/")) known_funnels_->insert(present);
  std::erase_if(*known_funnels_, [&](const std::string& path) {
    if (path == present) return false;
    if (!former_funnels_opened_.contains(path) && !open_former_funnel(path)) return false;
    former_funnels_opened_.insert(path);
    const std::string prefix = funnel_key_prefix(path);
    return !any([&](const Source& source) { return source.note_key().starts_with(prefix); });
  });
  const std::string note = known_funnels_note(*known_funnels_);
  if (note != before) sink_.save_note(kKnownFunnelsNote, note);
  return note != before;
}

// Opens the file, and those that were rotated from it. Returns false if that must be tried again.
bool SourceSet::open_former_funnel(const std::string& path) {
  const std::string prefix = funnel_key_prefix(path);
  const std::size_t errors_before = errors_.size();
  if (const auto identity = file_identity(path); identity && !is_open(prefix + *identity)) {
    const auto file = open_regular(path);
    if (file && find_writers(file->get()) == Writers::some) {
      faults_.stranded[path] = fmt::format(
          "{} is still being written, but no longer read; start the feeder with that file, or "
          "change the entry in newsfeeds that writes it",
          path);
      return false;
    }
    open_funnel(path, prefix, *identity);
  } else if (!identity && identity.error().kind != ErrorKind::not_found) {
    errors_.push_back(identity.error());
  }
  find_rotated_funnels(path);
  if (errors_.size() > errors_before) return false;

  for (const auto& funnel : funnels_) {
    if (!funnel->note_key().starts_with(prefix)) continue;
    funnel->set_retired(true);
    log::notice("ME source opened {} for the lines that were left in it", funnel->info().name);
  }
  std::erase_if(notes_, [&](const auto& note) {
    const bool is_of_missing_file = note.first.starts_with(prefix);
    if (is_of_missing_file) sink_.save_note(note.first, {});
    return is_of_missing_file;
  });
  return true;
}

// The last run may have ended before it finished a file that had been moved aside.
void SourceSet::find_rotated_funnels(const std::string& funnel_path) {
  const std::string prefix = funnel_key_prefix(funnel_path);
  const auto unclaimed = notes_.lower_bound(prefix);
  if (unclaimed == notes_.end() || !unclaimed->first.starts_with(prefix)) return;
  const std::string folder = folder_of(funnel_path);
  const auto names = list_folder(folder);
  if (!names) {
    errors_.push_back(names.error());
    return;
  }
  for (const std::string& name : *names) {
    const std::string path = fmt::format("{}/{}", folder, name);
    const auto identity = file_identity(path);
    if (!identity && identity.error().kind != ErrorKind::not_found)
      errors_.push_back(identity.error());
    if (!identity || !notes_.contains(prefix + *identity)) continue;
    if (FunnelFile* funnel = open_funnel(path, prefix, *identity)) funnel->set_retired(true);
  }
}

FunnelFile* SourceSet::open_funnel(const std::string& path, const std::string& prefix,
                                   const std::string& identity) {
  if (is_open(prefix + identity)) return nullptr;
  auto funnel = std::make_unique<FunnelFile>(
      settings_->drain_and_exit ? SourceKind::one_shot : SourceKind::funnel, path, identity,
      prefix + identity);
  if (!resume(*funnel)) return nullptr;
  return funnels_.emplace_back(std::move(funnel)).get();
}

void SourceSet::find_imports(Instant now) {
  FoundFiles found = finder_.find(kMaxImports, now);
  errors_.insert(errors_.end(), found.errors.begin(), found.errors.end());
  faults_.stranded.merge(found.unclaimed);
  more_coming_ = found.more_coming;
  next_search_ = std::min(next_search_, found.again);
  for (FoundFiles::FoundFile& file : found.files) {
    const std::string key = position_key(file.path);
    if (is_open(key)) continue;
    // After a power cut a stamp can come twice, and the position would be another file's.
    if (file.is_new) notes_.erase(key);
    auto taken = std::make_unique<TakenFile>(std::move(file.info), key, file.path, now);
    if (resume(*taken)) imports_.push_back(std::move(taken));
  }
}

bool SourceSet::is_open(const std::string& note_key) const {
  return any([&](const Source& source) { return source.note_key() == note_key; });
}

// Returns false, and records the error, if the source cannot be opened.
bool SourceSet::resume(Source& source) {
  const auto note = notes_.find(source.note_key());
  const Result<> resumed = source.resume(note != notes_.end() ? note->second : std::string());
  if (!resumed) {
    errors_.push_back(resumed.error());
    return false;
  }
  if (note != notes_.end()) notes_.erase(note);
  return true;
}

// After a search with no error, a position that no source has used belongs to a source that was
// removed just before the last run ended.
bool SourceSet::forget_stale_notes() {
  bool changed = false;
  const std::string funnel_prefix = funnel_key_prefix(settings_->input_file);
  for (const auto& note : std::exchange(notes_, {})) {
    if (!note.first.starts_with(kPositionPrefix) && !note.first.starts_with(funnel_prefix)) {
      // It may be the position in a former funnel file.
      notes_.insert(note);
      continue;
    }
    if (note.first.starts_with(funnel_prefix) && !settings_->drain_and_exit) {
      log::notice(
          "ME source opened a new {}, and the one before has gone; any lines that it got after the "
          "last feeder stopped are not read",
          settings_->input_file);
    }
    sink_.save_note(note.first, {});
    changed = true;
  }
  return changed;
}

void SourceSet::drop_if(const std::function<bool(Source&)>& gone) {
  const auto is_gone = [&](const auto& source) { return gone(*source); };
  std::erase_if(journals_, is_gone);
  const std::size_t funnels_closed = std::erase_if(funnels_, is_gone);
  const std::size_t imports_closed = std::erase_if(imports_, is_gone);
  if (imports_closed > 0 && more_coming_) request_search();
  if (funnels_closed > 0 && !former_funnels_opened_.empty()) request_search();
}

InputFaults SourceSet::faults() const {
  InputFaults faults = faults_;
  each([&](const Source& source) {
    if (!source.unreadable()) return;
    const SourceInfo& info = source.info();
    (is_live_feed(info.kind) ? faults.error : faults.stranded[info.name]) = source.error();
  });
  return faults;
}

JournalSource* SourceSet::own_journal() const {
  const auto found = std::ranges::find(journals_, own_key_, &Source::note_key);
  return found != journals_.end() ? found->get() : nullptr;
}

bool SourceSet::own_journal_ended() const {
  const JournalSource* own = own_journal();
  return own_journal_found_ && (own == nullptr || !own->live());
}

bool SourceSet::newer_journal_live() const {
  return std::ranges::any_of(journals_, [&](const auto& reader) {
    return reader->info().began > own_began_ && reader->live();
  });
}

}  // namespace ringfeed::input
