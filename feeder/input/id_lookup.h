// Completes bare lines: it reads a message-id from the article, or a token from INN's history. That
// is done on a thread of its own, so that the live feed never waits for those reads. Only the
// InputReader's thread calls it.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "common/io/thread_pool.h"
#include "feeder/config/settings.h"
#include "feeder/input/lines/scan_result.h"

namespace ringfeed::input {

class IdLookup {
 public:
  // What becomes of the lines that fail, and may not fail for good.
  enum class Keep {
    no,
    in_inbox,      // from where they are read and tried again
    for_operator,  // in SOURCE.unreadable in the backlog directory
  };

  explicit IdLookup(io::EventLoop& loop) : pool_("input-ids", 1, loop.mailbox()) {}

  void configure(std::shared_ptr<const config::Settings> settings) {
    settings_ = std::move(settings);
  }

  // Sets the `message_id` and `location` of each line, and later passes them to `then` from the
  // loop. That does not happen once this object has been destroyed. The errors of lines that have
  // been kept are final.
  void start(std::vector<BareLine> lines, Keep keep, std::string source,
             std::function<void(std::vector<BareLine>)> then);

 private:
  io::ThreadPool pool_;
  std::shared_ptr<const config::Settings> settings_;
};

}  // namespace ringfeed::input
