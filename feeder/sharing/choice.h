// Chooses the folder that holds a feeder's queue. This comment also introduces feeder/sharing/.
//
// The problem. innfeed keeps a few files for each peer in the backlog directory, so a site can run
// several feeders in one directory, each with its own configuration file and peers. ringfeed keeps
// one queue for all of a feeder's peers, and only one process can write to it. So each feeder needs
// a folder of its own in that directory, and must find it again at the next start. Meanwhile
// operators rename configuration files, move peers between them, change backlog-directory and
// retire feeders. None of that may leave articles unsent without a word.
//
// The terms.
//
// - A queue folder holds one feeder's queue, journals and control socket (config/layout.h).
// - The owner of a folder is a configuration file, to which a symbolic link in the folder leads. A
//   folder is ownerless if it has no link, as release 1.0.0 made none, or if the file has gone.
// - To claim a folder is to point that link at the feeder's own file (queue_folder.h). A claim
//   lasts from run to run. It is not a lock: the queue's lock decides which process may write.
// - A survey is a search for other feeders, and for folders that earlier runs have left (survey.h).
//   A running feeder repeats it from time to time.
// - A folder is stranded if it holds articles or input that no feeder is going to send. A survey
//   reports it to the operator, with the command that sends them.
//
// When a peer has been moved to another feeder's file, its backlog is moved after it, by way of a
// file in innfeed's format (export/move_backlog.h).
//
// The choice. A feeder takes the first of these that exists:
//
// 1. A queue that its configuration file owns.
// 2. An ownerless queue, if the peers in it suggest that it is this feeder's; see may_adopt().
// 3. Only for -x and ringfeedctl: another feeder's queue that has one of this feeder's peers.
// 4. A folder that the feeder's keeper has claimed, and that has no queue yet.
// 5. "@ringfeed", if it is free.
// 6. "@ringfeed-NAME", after the configuration file, with a number added if that is taken too.
//
// If the operator has named a folder, in settings.queue_folder, each function returns that one.
// They wait for the disk and may open queues, so call them before the process opens its own queue,
// and from one thread at a time.
#pragma once

#include <string>

#include "common/result.h"
#include "feeder/config/options.h"
#include "feeder/config/settings.h"

namespace ringfeed::sharing {

// Chooses and claims the folder for a feeder that is starting. -x and --send do not change the
// owner of an existing queue. A failure to make the folder is not reported here, and shows when the
// folder is used.
std::string claim_queue_folder(const config::Settings& settings, const config::Options& options);

// The folder that claim_queue_folder() would return. It writes nothing.
std::string predict_queue_folder(const config::Settings& settings);

// For ringfeedctl, and writes nothing. If no folder matches, and the operator gave no -c or a file
// with no peers, it returns the directory's only queue, whoever owns that. If there are several, it
// fails with a message that lists them.
Result<std::string> find_queue_folder(const config::Settings& settings,
                                      const config::Options& options);

}  // namespace ringfeed::sharing
