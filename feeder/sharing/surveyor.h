// Repeats the survey of the backlog directory (see survey.h) while the feeder runs.
// Only the main thread calls it; the surveys run in the background.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "common/io/thread_pool.h"
#include "feeder/sharing/survey.h"

namespace ringfeed::sharing {

class Surveyor {
 public:
  // `on_survey` gets each result on the main thread. The first survey is made within this call.
  Surveyor(std::shared_ptr<const config::Settings> settings,
           std::function<void(const Survey&)> on_survey, std::shared_ptr<io::Mailbox> mailbox);

  void configure(std::shared_ptr<const config::Settings> settings);
  // Returns when to call again at the latest.
  Instant step(Instant now);
  // No more results are passed on.
  void stop() {
    on_survey_ = [](const Survey&) {};
  }
  // As of the last survey.
  const std::map<std::string, std::string>& stranded() const { return stranded_; }

 private:
  void report(const Survey& survey);

  std::shared_ptr<const config::Settings> settings_;
  std::function<void(const Survey&)> on_survey_;
  Duration pause_;
  Instant next_survey_;
  bool is_surveying_ = false;
  std::map<std::string, std::string> stranded_;
  io::ThreadPool thread_;
};

}  // namespace ringfeed::sharing
