// Completes bare lines: it reads a message-id from the article, or a token from INN's history. That
// is done on a thread of its own, so that the live feed never waits for those reads. Only the
// InputReader's thread calls it.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "common/io/thread_pool.h"
#include "feeder/config/layout.h"
#include "feeder/input/lines/scan_result.h"

namespace ringfeed::input {

class IdLookup {
 public:
  explicit IdLookup(io::EventLoop& loop) : pool_("input-ids", 1, loop.mailbox()) {}

  void configure(std::shared_ptr<const config::Settings> settings) {
    settings_ = std::move(settings);
  }

  // Sets the `message_id` and `location` of each line, and later passes them to `then` from the
  // loop. That does not happen once this object has been destroyed.
  //
  // If `keep_as` is not empty, lines that fail are added to that file, which is relative to the
  // backlog directory. Their errors are then final.
  void start(std::vector<BareLine> lines, std::string keep_as,
             std::function<void(std::vector<BareLine>)> then);

  // A file to keep lines in, from which they are read and tried again.
  std::string inbox_file() const { return config::Layout(*settings_).inbox + "/file-names"; }

 private:
  io::ThreadPool pool_;
  std::shared_ptr<const config::Settings> settings_;
};

}  // namespace ringfeed::input
