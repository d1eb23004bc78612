// Finds the files of lines that are ours to import, in the inbox, in the backlog directory and
// among innd's spill files, and takes them (see taken.h). It leaves a file alone while a running
// innfeed is using it, or if it is for another feeder's peers. A backlog file that is no feeder's
// is reported. Only the InputReader's thread uses it.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "common/clock.h"
#include "common/result.h"
#include "feeder/config/settings.h"
#include "feeder/input/lines/source_info.h"

namespace ringfeed::input {

struct FoundFiles {
  struct FoundFile {
    std::string path;  // its name since it was taken
    SourceInfo info;
    bool is_new = false;  // this search has taken it
  };
  std::vector<FoundFile> files;  // with those taken earlier; in each folder, the oldest first
  std::vector<Error> errors;
  std::map<std::string, std::string> unclaimed;  // by path: why nobody reads it, and what to do
  bool more_coming = false;                      // some files were left for a later search
  Instant again = kNever;  // when to search for a change that inotify cannot report
};

class FileFinder {
 public:
  void configure(const config::Settings& settings);
  void leave_to_other_feeders(std::set<std::string, std::less<>> peers) {
    others_ = std::move(peers);
  }
  bool is_peer(std::string_view name) const {
    return peers_.contains(name) || (any_peer_ && !others_.contains(name));
  }

  // Where files may appear.
  std::vector<std::string> folders() const;

  // Takes no new file once `max_files` have been found.
  FoundFiles find(std::size_t max_files, Instant now);

 private:
  enum class FolderKind { spill, inbox, backlog };
  struct SearchState {
    FoundFiles found;
    std::size_t max_files;
    Instant now;
    std::set<std::string> left_alone;
  };

  void search(SearchState& search, FolderKind place, const std::string& folder,
              std::string_view only);
  std::optional<SourceInfo> identify(FolderKind place, const std::string& folder,
                                     std::string_view name) const;
  bool is_ours(const SourceInfo& info) const;
  bool can_count_age(const SourceInfo& info) const;
  bool is_own_file(const std::string& path) const;
  void report_if_unclaimed(SearchState& search, const SourceInfo& info) const;
  bool is_other_feeders_file(SearchState& search, const std::string& path) const;
  // Whether no running innfeed is using the file.
  bool is_free(SearchState& search, const SourceInfo& info);
  bool record_left_alone(SearchState& search, const std::string& name) const;
  void take(SearchState& search, SourceInfo info);

  std::vector<std::string> spill_files_;
  std::string queue_folder_;
  std::string taken_prefix_;
  std::string inbox_;
  std::string news_spool_;
  std::string backlog_;
  std::string funnel_;
  std::vector<std::string> own_files_;
  std::set<std::string, std::less<>> peers_;
  std::set<std::string, std::less<>> others_;
  std::set<std::string, std::less<>> peers_with_expiry_;  // "" stands for those of -y
  bool any_peer_ = false;
  bool is_one_shot_ = false;
  std::set<std::string> left_alone_;  // peers and files, so that each wait is logged once
  Instant last_taken_{};
};

}  // namespace ringfeed::input
