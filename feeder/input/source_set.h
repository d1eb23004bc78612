// The sources that are open, and the search for new ones. A search runs when inotify reports a new
// name, when one is asked for, and every backlog-newfile-period. Only the InputReader's thread uses
// it.
//
// A *stray* journal is one outside our queue folder. A keeper makes it when a broken configuration
// leaves it to guess the backlog directory.
//
// A *former* funnel file is one that an earlier feeder followed, and this one was not asked to. It
// is read to its end once nobody has it open for writing, and is then forgotten.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "common/io/event_loop.h"
#include "feeder/config/settings.h"
#include "feeder/input/files/finder.h"
#include "feeder/input/files/funnel.h"
#include "feeder/input/files/taken.h"
#include "feeder/input/files/watcher.h"
#include "feeder/input/journal_source.h"
#include "feeder/input/survey_hints.h"

namespace ringfeed::input {

struct InputFaults {
  std::string error;  // why lines of the live feed cannot be read, or empty
  // For each other file whose lines are not being read, what is wrong and what to do.
  std::map<std::string, std::string> stranded;
};

class SourceSet {
 public:
  SourceSet(io::EventLoop& loop, std::string own_journal, LineSink& sink,
            std::map<std::string, std::string> notes);

  void configure(std::shared_ptr<const config::Settings> settings);
  void set_hints(const SurveyHints& hints);
  bool is_peer(std::string_view name) const { return finder_.is_peer(name); }

  void request_search() { search_wanted_ = true; }
  Instant search_due() const;

  // Opens what has appeared. Returns whether it has changed any notes.
  bool search(Instant now);

  // No source is waiting to be found or opened.
  bool all_found() const;
  bool search_failed() const { return !errors_.empty(); }
  InputFaults faults() const;

  // Journals come first, oldest first; then funnel files; then imports.
  template <class Visit>
  void each(Visit visit) const {
    for (const auto& source : journals_) visit(*source);
    for (const auto& source : funnels_) visit(*source);
    for (const auto& source : imports_) visit(*source);
  }

  template <class Predicate>
  bool any(Predicate predicate) const {
    bool found = false;
    each([&](const Source& source) { found = found || std::invoke(predicate, source); });
    return found;
  }

  // Closes the sources for which `gone` returns true.
  void drop_if(const std::function<bool(Source&)>& gone);

  JournalSource* own_journal() const;  // null unless it is open
  std::size_t journal_count() const { return journals_.size(); }
  bool own_journal_ended() const;
  bool newer_journal_live() const;

 private:
  bool find_stray_journals();
  bool find_journals_in(const std::string& folder);
  void open_journal(const std::string& path);
  void find_funnel();
  bool find_former_funnels();
  bool open_former_funnel(const std::string& path);
  void find_rotated_funnels(const std::string& funnel_path);
  FunnelFile* open_funnel(const std::string& path, const std::string& prefix,
                          const std::string& identity);
  void find_imports(Instant now);
  bool resume(Source& source);
  bool forget_stale_notes();
  bool is_open(const std::string& note_key) const;

  io::EventLoop& loop_;
  std::string own_journal_;
  std::string own_key_;
  Instant own_began_;
  std::string stray_folder_;  // where our keeper or an earlier one left stray journals
  LineSink& sink_;
  std::shared_ptr<const config::Settings> settings_;
  SurveyHints hints_;
  FileFinder finder_;
  FileWatcher watcher_;

  std::vector<std::unique_ptr<JournalSource>> journals_;
  std::vector<std::unique_ptr<FunnelFile>> funnels_;
  std::vector<std::unique_ptr<TakenFile>> imports_;

  std::map<std::string, std::string> notes_;  // from the last run, for sources not opened yet
  std::vector<Error> errors_;                 // of the last search
  std::set<std::string> errors_logged_;
  InputFaults faults_;  // of the last search

  std::optional<std::set<std::string>> known_funnels_;  // from the first search on
  std::set<std::string> former_funnels_opened_;
  bool own_journal_found_ = false;
  bool search_wanted_ = true;
  bool more_coming_ = false;
  Instant searched_{};
  Instant next_search_{};
};

}  // namespace ringfeed::input
