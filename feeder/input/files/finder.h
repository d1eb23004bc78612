// Decides which files in the inbox, the backlog directory and pathoutgoing are ours, and takes
// them.
#pragma once

#include <cstddef>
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
  struct File {
    std::string path;  // as taken
    SourceInfo info;
  };
  std::vector<File> files;  // those taken earlier too; in each folder, the oldest first
  std::vector<Error> errors;
  bool more_coming = false;  // some were left only for the moment
  Instant again = kNever;    // for what no event will announce, such as a lock going stale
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

  // Takes no more than brings the files up to `most`.
  FoundFiles find(std::size_t most, Instant now);

 private:
  enum class Place { spill, inbox, backlog };
  struct Search {
    FoundFiles found;
    std::size_t most;
    Instant now;
    std::set<std::string> left_alone;
  };

  void search(Search& search, Place place, const std::string& folder, std::string_view only);
  std::optional<SourceInfo> identify(Place place, const std::string& folder,
                                     std::string_view name) const;
  bool is_ours(const SourceInfo& info) const;
  bool is_other_feeders_file(Search& search, const std::string& path) const;
  bool is_free(Search& search, const SourceInfo& info);
  void take(Search& search, SourceInfo info);

  std::vector<std::string> spill_files_;
  std::string queue_folder_;
  std::string taken_prefix_;
  std::string inbox_;
  std::string backlog_;
  std::vector<std::string> own_files_;
  std::set<std::string, std::less<>> peers_;
  std::set<std::string, std::less<>> others_;
  bool any_peer_ = false;
  std::set<std::string> left_alone_;  // peers and files, so that each wait is logged once
  Instant last_taken_{};
};

}  // namespace ringfeed::input
