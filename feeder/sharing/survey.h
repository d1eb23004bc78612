// A survey looks for other feeders, and for what earlier runs have left behind; choice.h explains
// the problem. It finds three things:
//
// - Other feeders that share the backlog directory. This feeder must leave their peers' files
//   alone, and may have a backlog to move to one of them.
// - Stray journals, which a keeper wrote in a folder where no worker ever made a queue. That
//   happens when the configuration is too broken to tell backlog-directory. This feeder reads them
//   if their folder is its own or has no owner. Journals beside a queue are not stray: they are
//   left to that queue's feeder.
// - Stranded folders, which only the operator can deal with.
//
// It looks in the backlog directory, in the default one, in those used before (used_directories.h),
// and wherever a run that did not find inn.conf would have put its files.
//
// A survey waits for the disk and opens other feeders' queues. It may run on any thread, but a
// process may run only one at a time. It cannot fail: a directory or a configuration that cannot be
// read is skipped.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "feeder/config/settings.h"
#include "feeder/input/survey_hints.h"

namespace ringfeed::sharing {

// A feeder with another configuration file and the same backlog directory.
struct OtherFeeder {
  std::shared_ptr<const config::Settings> settings;
  bool is_running = false;  // its queue folder is in use; never true of innfeed
};

struct Survey {
  std::vector<OtherFeeder> other_feeders;
  input::SurveyHints hints;  // the stray journals, and the other feeders' peers

  // Maps the path of each stranded folder to a message that says what is there and what to do.
  std::map<std::string, std::string> stranded;
};

// Whether a survey claims the ownerless folders that hold stray journals. With `no` it writes
// nothing, and reports what it would report after claiming them.
enum class ClaimJournals { no, yes };

// `settings.queue_folder` must be set. That folder is not looked at.
Survey survey(const config::Settings& settings, ClaimJournals claim);

}  // namespace ringfeed::sharing
