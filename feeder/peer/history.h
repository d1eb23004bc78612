// What is remembered of a peer from one run to the next, since innd restarts its feeder at times
// that the operator does not choose. It is a note in the queue, so it is exactly as durable as the
// outcomes that it tells of. A note that cannot be read is taken for none.
//
// Any thread may use these. The times are from clock_now(), and the epoch stands for never. The
// note has them by the wall clock, since the queue's clock stands still while the machine is off.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "feeder/peer/policy/connection_tuner.h"
#include "feeder/peer/troubles.h"
#include "feeder/queue/ids.h"

namespace ringfeed::peer {

struct History {
  Trouble trouble = Trouble::none;
  Instant since{};          // the start of that trouble, or else the end of the last one
  Instant last_progress{};  // the peer's latest final answer, or else when it was first started
  Instant last_accepted{};

  // The backlog has been above this size since this time; see BacklogTrend.
  Instant growing_since{};
  std::uint64_t growing_from = 0;

  // A backlog is otherwise in order of age. But an old file may have been imported behind newer
  // articles. Its entries lie below `import_end`.
  Instant oldest_import{};
  queue::Sequence import_end{};

  std::string reason;  // the commonest for the trouble
  std::string hold;    // why old news is being held, if it is; see policy/rejection_guard.h

  ConnectionRefusal refusal;

  void forget_import() {
    oldest_import = {};
    import_end = {};
  }

  bool operator==(const History&) const = default;
};

inline constexpr std::string_view kHistoryNote = "history/";
inline std::string history_key(std::string_view peer) {
  return std::string(kHistoryNote).append(peer);
}

std::string encode_history(const History& history);
History decode_history(std::string_view note);

}  // namespace ringfeed::peer
