// Memory that is written once and never reused, so that a socket may be given the pages themselves.
//
// A socket keeps the pages that it is given until the peer has them, and a peer on this machine
// keeps them until it has read them. That can take any time, and nothing can take them back. So
// these pages are unmapped when their last user goes. The kernel frees them once no socket has
// them, and until then nobody can write to them.
//
// They are huge pages, because clearing and freeing small ones costs more than a copy does.
//
// A NewPages is for one thread at a time. What it gives out may go to any thread.
#pragma once

#include <deque>
#include <memory>
#include <optional>

#include "common/bytes.h"
#include "common/size.h"

namespace ringfeed {

// For less than this, the further system calls cost about what the copies would.
inline constexpr std::size_t kMinSplicedBytes = 128 * kKiB;

class NewPages {
 public:
  // Uninitialised memory that shares no small page with any other. Nothing if too much of the
  // memory budget is in use, or if this system has no huge pages or does not allow splicing. The
  // last two are logged once.
  std::optional<SharedBytes> allocate(std::size_t size);

 private:
  struct HugePage;

  bool map_more();

  std::deque<std::shared_ptr<HugePage>> unused_;  // adjacent; only the first may be partly used
  std::size_t used_bytes_ = 0;                    // of the first
};

}  // namespace ringfeed
