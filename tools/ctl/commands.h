// The subcommands that do more than send one request to the feeder. Each has a .cpp of its own.
// They run on the main thread and print their own results. If one returns an error, main() prints
// it and exits with 1.
#pragma once

#include "tools/ctl/arguments.h"
#include "tools/ctl/target.h"

namespace ringfeed::ctl {

// Shows the status, in a form that fits the terminal.
Result<> status(const TargetFeeder& target, control::Request request);

// These two print a monitoring plugin's verdict, and return its exit code.
int check_feeder(const Arguments& arguments);
int report_unknown(const Error& error);

// Shows a peer's commands and replies until it is interrupted.
Result<> debug(const TargetFeeder& target, const std::string& peer);

// Shows the status table again and again.
Result<> top(const TargetFeeder& target, const Arguments& arguments);

// For show_queue, list, find and aside, which read the queue's files and need no feeder.
Result<> read_queue(const TargetFeeder& target, const Arguments& arguments);

// Says what has become of one article at each peer. It fails if nothing is known of the article.
Result<> trace(const TargetFeeder& target, const std::string& message_id);

// Shows each peer's totals by day.
Result<> stats(const TargetFeeder& target, const Arguments& arguments);

// Asks the feeder to make the edit if one is running, and otherwise makes it under the queue's
// lock.
control::Response edit_queue(const TargetFeeder& target, const control::Request& request);

// Moves the backlog and all unread input into innfeed's backlog files. No feeder may be running.
Result<> export_backlog(const TargetFeeder& target);

// Queues articles from INN's history for one peer. A feeder need not be running.
Result<> resend(const TargetFeeder& target, const ResendRequest& request);

// Connects to a peer and reports each step, or with no name to all peers at once. It reads the
// configuration itself, as the feeder's user.
Result<> probe(const config::Options& options, const std::string& peer, Duration timeout);

}  // namespace ringfeed::ctl
