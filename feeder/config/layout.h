// The names of the files in a feeder's queue folder. This only builds paths and touches no file, so
// any thread may use it. feeder/sharing/choice.h explains which folder a feeder gets.
#pragma once

#include <string>
#include <string_view>

#include "common/result.h"
#include "feeder/config/settings.h"

namespace ringfeed::config {

// Each feeder keeps its files in one queue folder in the backlog directory. The first has this
// name, and further ones add "-NAME". No peer can have such a name, so innfeed and INN's scripts
// take none of the files for theirs.
inline constexpr std::string_view kFirstQueueFolder = "@ringfeed";

inline bool is_queue_folder(std::string_view path) {
  const std::string_view name = path.substr(path.rfind('/') + 1);
  return name == kFirstQueueFolder || name.starts_with(std::string(kFirstQueueFolder) + "-");
}

// How the names of the files start that `ringfeedctl resend` puts in the inbox, without and with
// --keep-going.
inline constexpr std::string_view kResendPrefix = "resend-";
inline constexpr std::string_view kUnguardedResendPrefix = "resend-unguarded-";

// The files of one queue folder.
struct Layout {
  explicit Layout(std::string queue_folder) : root(std::move(queue_folder)) {
    RINGFEED_ASSERT(is_queue_folder(root));
  }
  explicit Layout(const Settings& settings) : Layout(settings.queue_folder) {}

  // A feeder takes a file of input lines by renaming it. This is the start of the new name:
  // "@taken." for the first queue folder, and "@taken-NAME." for the others.
  std::string taken_prefix() const {
    return "@taken" + root.substr(root.rfind('/') + 1 + kFirstQueueFolder.size()) + ".";
  }

  std::string root;
  std::string owner_link = root + "/config";  // a symbolic link to the feeder's configuration file
  std::string queue = root + "/queue";
  std::string queue_lock = root + "/queue.lock";
  std::string stopped = root + "/stopped";  // written at a clean stop, for the next run to read
  std::string journals = root + "/journal";
  std::string inbox = root + "/inbox";    // complete files of input lines, removed once queued
  std::string staged = root + "/staged";  // articles given to --send
  std::string totals = root + "/totals";  // a file for each day
  std::string control_socket = root + "/control";
};

}  // namespace ringfeed::config
