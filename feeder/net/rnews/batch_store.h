// The two ways in which the rnews transport delivers a batch: as a file, or to a command. Any
// thread may use these, but they block, so an event loop runs them in the background.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/clock.h"
#include "common/result.h"
#include "feeder/config/settings.h"

namespace ringfeed::net {

// A batch that is written bit by bit, so that it need not fit in memory. One that is destroyed
// before it is delivered leaves nothing behind. It is for one thread at a time, and making one does
// no I/O.
class BatchDraft {
 public:
  virtual ~BatchDraft() = default;

  // A failure is reported by deliver().
  virtual void append(std::string_view bytes) = 0;
  // The last call. Something must have been appended.
  virtual Result<> deliver() = 0;
};

// Makes the directory if need be. The batch appears there whole and synced, under a new name that
// sorts by time, or not at all.
std::unique_ptr<BatchDraft> draft_for_directory(std::string directory);

// Runs `command` with the batch, of `size`, as its standard input. Only exit status 0 is success.
// After `timeout`, the command and its children are killed.
std::unique_ptr<BatchDraft> draft_for_command(std::vector<std::string> command, ByteSize size,
                                              Duration timeout);

// Whether this process could write in the link's directory, or run its command. It does neither.
Result<> check_batch_target(const config::LinkSettings& link);

}  // namespace ringfeed::net
