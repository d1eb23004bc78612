// The worker's side of the journal hand-over, which keeper.h describes. A thread waits for the
// keeper to die or exit, and then copies the channel into the journal in its place.
//
// The worker's main thread owns this object, and may call it at any time.
#pragma once

#include <memory>
#include <string>
#include <thread>

#include "feeder/config/settings.h"
#include "feeder/journal/write_end.h"

namespace ringfeed::keeper {

class Standby {
 public:
  // Starts the thread, from the descriptors that the keeper passed to this process.
  static Result<std::unique_ptr<Standby>> inherit();

  Standby(int channel, journal::WriteEnd write_end, Fd keeper_pipe, Fd stop);
  Standby(const Standby&) = delete;
  // If the keeper has gone, this waits for Copier::finish(). Input which that cannot keep is
  // logged, but does not change the exit code, since nobody waits for a worker that has no keeper.
  ~Standby();

  // The path of the journal.
  const std::string& journal() const { return write_end_.path(); }
  const journal::WriteEnd& write_end() const { return write_end_; }

  // Whether the channel has reached end of file.
  bool ended() const { return write_end_.state().ended; }
  // Whether the feeder should exit when the channel ends. It should not if it follows a funnel
  // file, and its standard input is merely an inherited pipe that has never given a byte.
  bool is_main_input(const config::Settings& settings) const;
  // This worker was started only to drain the channel after its keeper has exited. The caller
  // should do nothing but destroy this object, which waits for that.
  bool only_draining() const { return write_end_.state().only_draining; }

 private:
  void stand_by();
  void drain();

  int channel_;
  journal::WriteEnd write_end_;
  Fd keeper_pipe_;  // reaches end of file when the keeper has gone
  Fd stop_;         // an eventfd that the destructor writes
  std::thread thread_;
};

}  // namespace ringfeed::keeper
