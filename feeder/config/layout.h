#pragma once

#include <string>

namespace ringfeed::config {

// Where our own files lie in the backlog directory. They share one folder, whose name no peer can
// have, so that innfeed and INN's scripts take none of them for theirs.
struct Layout {
  explicit Layout(const std::string& backlog_directory) : root(backlog_directory + "/@ringfeed") {}

  std::string root;
  std::string queue = root + "/queue";
  std::string queue_lock = root + "/queue.lock";
  std::string stopped = root + "/stopped";  // left by a feeder that stopped in order
  std::string journals = root + "/journal";
  std::string inbox = root + "/inbox";    // finished files of input lines, taken and removed
  std::string staged = root + "/staged";  // articles given to --send
  std::string control_socket = root + "/control";
};

}  // namespace ringfeed::config
