// A run of -x or --send, which ends when its work is done. This starts the import for --send, shows
// the progress on a terminal, decides when the run is over, and sums it up. Only the main thread
// uses it.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "feeder/app/progress_bar.h"
#include "feeder/import/stager.h"
#include "feeder/input/input_reader.h"
#include "feeder/sender/peer_registry.h"

namespace ringfeed::app {

// The whole run at one moment.
struct OneShotProgress {
  std::vector<peer::PeerStatus> peers;
  std::optional<importer::StagingProgress> staging;  // with --send
  bool others_are_owed = false;  // a peer that --peer leaves out has articles in the queue
  bool input_is_read = false;
  bool has_unreadable_input = false;
};

class OneShotRun {
 public:
  OneShotRun(std::shared_ptr<const config::Settings> settings, const config::Options& options,
             input::InputReader& input, sender::PeerRegistry& peers);

  // Returns true once all input is read, and every peer has finished or been given up on.
  bool poll(Instant now);
  // Call it once the peers have stopped. It ends the import.
  void stop(bool was_interrupted);
  // Call it last. `is_saved` says that the last commit succeeded. It prints the summary, and
  // returns the exit code.
  int finish(bool is_saved);

 private:
  struct PeerWatch {
    std::uint64_t outcomes = 0;
    Instant last_change{};
  };

  OneShotProgress look();
  bool is_over(const peer::PeerStatus& peer, Instant now) const;
  void show_progress(const OneShotProgress& progress, Instant now);
  void forget_rejected() const;
  void warn_of_flaws(const OneShotProgress& progress) const;
  int print_summary(const OneShotProgress& progress) const;

  const std::shared_ptr<const config::Settings> settings_;
  const config::Options options_;
  input::InputReader& input_;
  sender::PeerRegistry& peers_;
  std::optional<importer::Stager> stager_;
  bool has_searched_after_staging_ = false;

  const Instant started_ = clock_now();
  ProgressBar bar_;
  std::map<std::string, PeerWatch> watches_;
  OneShotProgress last_;  // as of stop()
};

}  // namespace ringfeed::app
