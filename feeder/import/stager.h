// The reading half of --send, and the entry to feeder/import/.
//
// The rest of the feeder expects articles to be in a spool, and to be told of them by input lines.
// --send is given files and batches instead, which may be compressed, or come from a pipe that
// cannot be read twice. So it "stages" each article: it copies the article to the queue folder, and
// leaves an input line for it in the inbox. From there the feeder sends it like any other. The
// steps are:
//
// 1. paths.h reads the arguments, and formats/ finds the articles in them.
// 2. relay.h checks each article, as a relaying agent must, and with --repair mends it.
// 3. The Stager chooses the peers that want it.
// 4. staging_writer.h stores the article and its line durably, and leaves out repeats. In a dry
//    run, dry_run_tally.h only counts it.
//
// The Stager does all this on a thread of its own, which its constructor starts. It logs each
// rejected article and unreadable file and carries on, and gives up only if it cannot store
// articles. The main thread creates and destroys it, and holds the queue's lock meanwhile.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "feeder/config/options.h"
#include "feeder/config/settings.h"
#include "feeder/import/flaw_tally.h"

namespace ringfeed::importer {

struct StagingProgress {
  std::uint64_t bytes_read = 0;
  std::uint64_t bytes_total = 0;  // 0 if unknown
  std::uint64_t staged = 0;
  std::uint64_t repeated = 0;     // in this input, or staged by an interrupted run
  std::uint64_t other_texts = 0;  // of those, how many differ from the first with their id
  std::uint64_t unwanted = 0;     // by every peer
  std::uint64_t rejected = 0;
  std::uint64_t errors = 0;                             // unreadable files and damaged batches
  bool finished = false;                                // all that will be staged is in the inbox
  std::map<std::string, std::uint64_t> staged_by_peer;  // only once a dry run has finished
  std::map<std::string, std::uint64_t> skipped;         // by reason
  std::shared_ptr<const FlawTally> flaws;               // only once it has finished

  // It is 1 if the total is unknown.
  double share_read() const {
    if (bytes_read >= bytes_total) return 1;
    return static_cast<double>(bytes_read) / static_cast<double>(bytes_total);
  }
  bool had_bad_input() const { return rejected + errors > 0; }

  // The counts as lines for the operator. `staged_as` is its word for the staged articles.
  std::string summary(std::string_view staged_as) const;
};

inline Repair repair_of(const config::Options& options) {
  return options.repair ? Repair::yes : Repair::no;
}

class Stager {
 public:
  // Of the options it uses --send, --peer, --repair and --dry-run.
  Stager(std::shared_ptr<const config::Settings> settings, config::Options options);
  ~Stager();  // interrupts the reading if it has not finished, and waits for the thread

  // Any thread may call this.
  StagingProgress progress() const;

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

// Forgets which articles have been staged, so that --send accepts them again. It is for when the
// queue was damaged and may have lost some. No Stager may be running. A failure is logged.
void forget_staged_ids(const config::Settings& settings);

// As forget_staged_ids(), and removes the staged articles too. It is for when nothing in the queue
// refers to them.
void clear_staging(const config::Settings& settings);

}  // namespace ringfeed::importer
