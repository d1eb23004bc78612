// innd forgets a line once it is written, so its child is a small keeper that only copies the
// channel to a journal, and runs the real feeder as a worker. Both hold the channel, so either
// survives the other's death.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "common/result.h"
#include "feeder/config/options.h"
#include "feeder/config/settings.h"

namespace ringfeed::keeper {

// Returns the paths as the configuration now tells them, with the queue folder.
using FindPaths = std::function<config::Settings()>;

// Whether the descriptor is a socket whose other end is innd's.
bool is_from_innd(int channel);

// Runs until the channel has ended or a signal asks it to stop, and the worker has gone. Starts
// the worker as this program with --worker and `arguments`, which leave out the program's name.
// Opens the log itself, and calls `find_paths` only while it cannot make a journal. Returns the
// exit code.
int run_keeper(const config::Settings& settings, const FindPaths& find_paths,
               const config::Options& options, const std::vector<std::string>& arguments);

// The worker's hold on the channel. If the keeper dies, a thread of this takes over the copying.
class Standby {
 public:
  // From the descriptors that the keeper passed.
  static Result<std::unique_ptr<Standby>> inherit();

  // If the keeper is dead, this first journals all that is left in the channel.
  virtual ~Standby() = default;

  virtual const std::string& journal() const = 0;
  virtual bool ended() const = 0;

  // Whether the end of the channel is the end of the feeder. It is not for one that follows a
  // funnel file, and merely inherited a pipe which has never given a byte.
  virtual bool is_needed(const config::Settings& settings) const = 0;

  // The keeper is leaving, and there is nothing to do but to destroy this.
  virtual bool only_draining() const = 0;
};

}  // namespace ringfeed::keeper
