#include "feeder/peer/policy/command_fallback.h"

#include <algorithm>
#include <utility>

namespace ringfeed::peer {
namespace {

constexpr Duration kFirstTrialWait = 5s;
constexpr Duration kMaxTrialWait = 1h;
constexpr int kTrialWaitGrowth = 4;

// Nothing is fed during a trial that meets silence. Such trials get at most a tenth of the time.
constexpr int kWaitPerTimeWasted = 10;

}  // namespace

void CommandFallback::record_doubtful(nntp::OptionalCommand command, Duration wasted) {
  doubtful_ = command;
  wasted_ = wasted;
}

std::optional<nntp::OptionalCommand> CommandFallback::omit_doubtful(Instant now) {
  if (!doubtful_) return std::nullopt;
  if (omitted_.empty()) wait_ = std::max(kFirstTrialWait, kTrialWaitGrowth * last_wait_);
  wait_ = std::min(std::max(wait_, kWaitPerTimeWasted * wasted_), kMaxTrialWait);
  next_trial_ = now + wait_;
  omitted_.insert(*doubtful_);
  return std::exchange(doubtful_, std::nullopt);
}

void CommandFallback::record_success(const nntp::OptionalCommands& omitted) {
  doubtful_.reset();
  if (omitted.empty()) last_wait_ = {};
}

void CommandFallback::start_trial() {
  omitted_.clear();
  last_wait_ = wait_;
}

// Without the list of capabilities, streaming is still asked for, but compression is not.
bool CommandFallback::degrades(const config::LinkSettings& link) const {
  return std::ranges::any_of(omitted_, [&](nntp::OptionalCommand command) {
    return command != nntp::OptionalCommand::capabilities || link.compress;
  });
}

}  // namespace ringfeed::peer
