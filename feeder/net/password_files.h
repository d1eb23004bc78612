// Reads a peer's password file in the background for each new link, so that a corrected file takes
// effect with no reload. Nothing is cached.
//
// Only one sender thread may use it.
#pragma once

#include "feeder/config/password_file.h"
#include "feeder/net/shared_jobs.h"

namespace ringfeed::net {

class PasswordFiles {
 public:
  explicit PasswordFiles(Background& background) : jobs_(background) {}

  void read(const std::string& path, const Waiter<Result<config::Secret>>& waiter) {
    jobs_.run(
        path, [path] { return config::read_password_file(config::read_from_disk, path); },
        [](Result<config::Secret>& /*answer*/) {}, waiter);
  }

 private:
  SharedJobs<Result<config::Secret>> jobs_;
};

}  // namespace ringfeed::net
