// Follows a run of -x or --send: shows its progress, and knows when it is over and how it went.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "feeder/import/stager.h"
#include "feeder/peer/status.h"

namespace ringfeed::app {

class BatchRun {
 public:
  explicit BatchRun(Instant now);

  struct View {
    std::vector<peer::PeerStatus> peers;
    std::optional<importer::StagingProgress> staging;  // with --send
    bool input_is_read = false;
    bool input_is_hindered = false;  // some of it cannot be read
  };

  // True once every peer has finished or been given up on.
  bool update(const View& view, Instant now);

  // Prints the summary, and returns the exit code.
  int finish(const View& view, Instant now) const;

 private:
  struct Watch {
    std::uint64_t outcomes = 0;
    Instant last_change{};
  };

  bool is_over(const peer::PeerStatus& peer, Instant now);
  void show_progress(const View& view, Instant now);

  Instant started_;
  bool has_terminal_;
  Instant next_progress_;
  std::map<std::string, Watch> watches_;
};

}  // namespace ringfeed::app
