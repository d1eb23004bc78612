// Finds the user that the feeder runs as, and becomes that user.
//
// Operators often run -C and ringfeedctl as root, who can use every file. A check would then pass
// where the feeder fails, and a file that root created could lock the feeder out.
//
// These functions use getpwnam() and the like, and change the ids of the whole process, so they are
// for the main thread.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>

#include "feeder/config/configuration.h"

namespace ringfeed::check {

struct User {
  std::string name;  // the number, if it has no name
  uid_t uid = 0;
  gid_t gid = 0;
};

// `group_if_unknown` is used if the password database has no such user.
User user_with_id(uid_t uid, gid_t group_if_unknown);

// Takes on the user's ids and groups for good, and innd's umask. Only root can.
Result<> become(const User& user);

struct FeederView {
  config::Configuration configuration;
  // False if this process is not the feeder's user, and so cannot judge that user's access.
  bool is_feeders_user = true;
};

// Reads the configuration as the feeder would. Run as root, it first becomes the feeder's user. For
// INN's innfeed.conf, and for a file that newsfeeds names, that is INN's runasuser. For any other
// file it is the user who owns the backlog directory or, if that is root, the queue folder.
FeederView read_as_feeder(const config::Options& options);

}  // namespace ringfeed::check
