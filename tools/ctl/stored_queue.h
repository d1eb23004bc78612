// The queue's files, as a process other than the feeder finds them.
#pragma once

#include <memory>
#include <vector>

#include "feeder/queue/store/store.h"
#include "tools/ctl/site.h"

namespace ringfeed::ctl {

// Fails with ENOENT if no feeder has ever used this backlog directory.
Result<> require_queue_folder(const Site& site);

struct StoredQueue {
  static Result<StoredQueue> open(const Site& site, lmdb::Access access);

  // By name; all of them for an empty one. A name that is neither stored nor configured fails.
  Result<std::vector<queue::PeerRecord>> peers(const Site& site, const std::string& name) const;

  std::unique_ptr<queue::Store> store;
  queue::Summary contents;  // as they were at open()
};

}  // namespace ringfeed::ctl
