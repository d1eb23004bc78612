// A look at everything that other feeders and earlier runs have left where this feeder can find it:
// in its backlog directory, in those that were used before, and wherever a run that did not find
// inn.conf would have put its files.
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
  bool is_running = false;  // as ringfeed
};

struct Survey {
  std::vector<OtherFeeder> other_feeders;
  input::SurveyHints hints;

  // For each folder with articles that no feeder is going to send: what is there, and what to do.
  std::map<std::string, std::string> stranded;
};

// Whether journals that have no owner are made this feeder's, or only listed as if they were.
enum class ClaimJournals { no, yes };

// `settings` has its queue folder. This waits for the disk, and may run on one thread at a time.
Survey survey(const config::Settings& settings, ClaimJournals claim);

}  // namespace ringfeed::sharing
