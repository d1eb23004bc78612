#include "feeder/app/shutdown.h"

#include <algorithm>
#include <cstdint>
#include <vector>

#include "common/log.h"

namespace ringfeed::app {
namespace {

constexpr Duration kFeedingAfterEndOfInput = 2s;
constexpr Duration kReadingAfterSignal = 1s;
constexpr Duration kMaxWaitForReplies = 2s;
constexpr Duration kWaitForNextReply = 1s;
constexpr Duration kWaitForNextReplyWithSuccessor = 200ms;
constexpr Duration kReplyPoll = 2ms;

}  // namespace

void Shutdown::request(Instant now) {
  if (is_requested()) return;
  log::notice("ME received shutdown signal");
  requested_ = now;
}

bool Shutdown::is_due_after_request(Instant now) const {
  RINGFEED_ASSERT(is_requested());
  return input_.caught_up() || now >= requested_ + kReadingAfterSignal;
}

bool Shutdown::poll_after_channel_end(Instant now) {
  if (input_.successor_waiting()) return true;
  if (input_ended_ == kNever) {
    // While commits fail, the rest of the journal cannot be read, and is not waited for.
    if (!input_.caught_up() && queue_.error().empty()) return false;
    input_ended_ = now;
    log::notice("ME source lost . Exiting");
  }
  return now >= input_ended_ + kFeedingAfterEndOfInput || has_fed_what_it_can();
}

bool Shutdown::has_fed_what_it_can() {
  const std::vector<peer::PeerStatus> peers = peers_.statuses();
  return std::ranges::all_of(peers, [](const peer::PeerStatus& peer) {
    return peer.backlog == peer.retrying ||
           (peer.state != peer::PeerState::feeding && peer.state != peer::PeerState::connecting);
  });
}

void Shutdown::close_connections(io::EventLoop& loop, bool has_keeper) {
  peers_.wind_down();
  const Instant began = clock_now();
  Instant last_reply = began;
  std::size_t fewest = SIZE_MAX;
  while (const std::optional<std::size_t> in_progress = peers_.in_progress()) {
    const Instant now = clock_now();
    if (*in_progress < fewest) {
      fewest = *in_progress;
      last_reply = now;
    }
    const bool has_successor = has_keeper && input_.successor_waiting();
    const Duration wait = has_successor ? kWaitForNextReplyWithSuccessor : kWaitForNextReply;
    if (now >= std::min(last_reply + wait, began + kMaxWaitForReplies)) return;
    loop.run_once(clock_now() + kReplyPoll);
    // A successor is noticed only when the input finds its journal.
    if (has_keeper) input_.step(loop.now());
  }
}

}  // namespace ringfeed::app
