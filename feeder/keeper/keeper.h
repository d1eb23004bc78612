// The keeper is the process that innd starts. It copies innd's channel into a journal, and runs the
// worker, which holds the queue and feeds the peers. It also writes the pid file, passes signals on
// to the worker, and runs the command of -s, whose output is then the channel.
//
// innd forgets a line as soon as it has written it to the channel. If the only process that held
// the channel died, the lines still in it would be lost, and so would any that the process had read
// but not stored. So two processes hold the channel, and the one that reads it is kept very simple.
// Lines are lost only if both die at once.
//
// Who copies the channel
//
// Exactly one journal::Copier works on a journal at a time. Normally it is the keeper's. The worker
// has the channel as its standard input, but does not read it: it reads the journal.
//
// - If the worker dies, the keeper goes on copying and starts another. That one reads the journal
//   from the position that the queue has stored. The first restart is at once, and later ones wait
//   up to five seconds. There is none if the keeper is stopping, or if the worker exited with 0, so
//   a SIGTERM to either process ends both. Once the channel has ended there are five at most, and
//   none after an exit with 1.
// - If the keeper dies, the journal is handed over to the worker. Its Standby thread sees end of
//   file on a pipe that only the keeper could write, and starts a Copier on the same journal. That
//   takes up at the exact byte where the keeper stopped; journal/copier.h explains how. The worker
//   goes on copying and feeding, with nobody to restart it, until the channel ends. Under innd that
//   is at once, since innd closes the channel of a child that has died, and starts a new keeper.
// - If the keeper is told to stop while innd still has the channel open, it hands the journal over
//   on purpose. Shutting the channel would make innd's writes fail, and innd drops those lines when
//   its child exits. So, once its worker has gone, the keeper starts one more worker that is only
//   to drain the channel, and exits. That worker never opens the queue. It copies until innd closes
//   the channel, and shuts it after three seconds if innd does not.
// - That last hand-over is left out if the writer is not innd, if the journal cannot be written, or
//   if no worker can be started. The keeper then shuts the channel and drains it itself.
//
// From one feeder to the next
//
// Each keeper makes a journal of its own, and innd starts a new keeper without waiting for the old
// one. The new worker waits for the queue's lock, while its keeper already journals. The old worker
// sees the newer journal, and stops early. Whichever worker holds the lock reads all the journals
// in the queue folder side by side, and removes each once it has ended and its lines are committed.
// A line that the change cuts in two is mended by input/lines/split_line_joiner.h.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "feeder/config/options.h"
#include "feeder/config/settings.h"

namespace ringfeed::keeper {

// Returns the paths as the configuration gives them now, with the queue folder set.
using FindPaths = std::function<config::Settings()>;

// Whether the descriptor is a socket whose other end is innd's.
bool is_from_innd(int channel);

// Makes the calling process the keeper, and returns its exit code. It runs until its worker has
// exited for good, which follows the end of the channel or a signal to stop. The worker is this
// program, started with --worker and `arguments`, which leave out the program's name.
//
// It opens the log itself. It calls `find_paths` only while it cannot make a journal.
int run_keeper(const config::Settings& settings, const FindPaths& find_paths,
               const config::Options& options, const std::vector<std::string>& arguments);

}  // namespace ringfeed::keeper
