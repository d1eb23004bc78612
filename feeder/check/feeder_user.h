// Who the feeder runs as, so that a check can see the files as the feeder will.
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

User user_with_id(uid_t uid, gid_t group_if_unknown);

// Takes on the user's ids and groups for good, and innd's umask. Only root can.
Result<> become(const User& user);

struct FeederView {
  config::Configuration configuration;
  // False if this process could not become the feeder's user, and so cannot judge its access.
  bool is_feeders_user = true;
};

// Reads the configuration as the feeder would. Run as root, it first becomes the feeder's user.
// That is INN's runasuser for innfeed.conf and for a file that newsfeeds names. For any other file
// it is the owner of the backlog directory or, if that is root, of the queue folder.
FeederView read_as_feeder(const config::Options& options);

}  // namespace ringfeed::check
