// The reading half of --send: checks each article as a relaying agent must, chooses its peers,
// stores it in the staging folder, and leaves input lines for it in the inbox.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "feeder/config/settings.h"

namespace ringfeed::importer {

struct StagingProgress {
  std::uint64_t bytes_read = 0;
  std::uint64_t bytes_total = 0;  // 0 if unknown
  std::uint64_t staged = 0;
  std::uint64_t repeated = 0;  // in this input, or staged by an interrupted run
  std::uint64_t unwanted = 0;  // by every peer
  std::uint64_t rejected = 0;
  std::uint64_t errors = 0;  // unreadable files and damaged batches
  bool finished = false;     // all that will be staged is in the inbox
};

// Works on a thread of its own, and logs each rejection and error. The caller holds the queue.
class Stager {
 public:
  Stager(std::shared_ptr<const config::Settings> settings, std::vector<std::string> paths);
  ~Stager();  // stops early, and promptly, if need be

  StagingProgress progress() const;

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

// Removes the memory of which articles have been queued, for when the queue may have lost some.
void forget_staged_ids(const config::Settings& settings);

// Removes staged articles and the memory of their ids. For when nothing in the queue needs them.
void clear_staging(const config::Settings& settings);

}  // namespace ringfeed::importer
