// A worker process. It joins the real input, queue and commit thread as app::Worker does, and has
// no reports and no control socket.
#pragma once

#include "common/io/event_loop.h"
#include "feeder/keeper/standby.h"
#include "tests/sim/feeder/installation.h"

namespace ringfeed::sim {

struct Worker : Process {
  void signal(bool Worker::*request) {
    this->*request = true;
    if (mailbox) mailbox->post([] {});
  }

  bool must_stop = false;
  bool must_reload = false;
  bool is_caught_up = false;  // as of its last step
  bool has_succeeded = false;
  std::shared_ptr<io::Mailbox> mailbox;
};

// The body of its main thread. `standby` is null if there is no keeper.
void run_worker(Installation& installation, Worker& worker, const keeper::Standby* standby);

}  // namespace ringfeed::sim
