// When a peer is tried again, and with which commands.
#include <gtest/gtest.h>

#include "feeder/config/load.h"
#include "feeder/net/handshake_timeout.h"
#include "feeder/peer/policy/backoff.h"
#include "feeder/peer/policy/command_fallback.h"

namespace ringfeed::peer {
namespace {

using nntp::OptionalCommand;

TEST(Reconnect, ByDefaultTwoSilentAddressesAndThePauseTakeUnderTwoMinutes) {
  const config::PeerSettings settings = config::default_peer("a");
  const Duration attempt =
      net::handshake_timeout(settings, true) + net::handshake_timeout(settings, false);
  std::minstd_rand random(std::random_device{}());
  Backoff backoff;
  for (Instant now{1h}; now < Instant{25h}; now = backoff.until() + attempt) {
    backoff.fail(settings, now, random);
    ASSERT_LT(backoff.until() - now + attempt, 2min);
  }
}

// Has MODE STREAM fail, and returns how long it is left out.
Duration fail_and_wait(CommandFallback& fallback, Duration wasted = {}) {
  const Instant now{1h};
  fallback.record_doubtful(OptionalCommand::mode_stream, wasted);
  EXPECT_EQ(fallback.omit_doubtful(now), OptionalCommand::mode_stream);
  fallback.record_success(fallback.omitted());
  const Duration wait = fallback.next_trial() - now;
  fallback.start_trial();
  EXPECT_TRUE(fallback.omitted().empty());
  return wait;
}

TEST(CommandFallback, TrialsGrowRarerUpToAnHourUntilOneSucceeds) {
  CommandFallback fallback;
  for (const Seconds wait : {5s, 20s, 80s, 320s, 1280s, 3600s, 3600s}) {
    EXPECT_EQ(fail_and_wait(fallback), wait);
  }
  fallback.record_success({});
  EXPECT_EQ(fail_and_wait(fallback), 5s);
}

TEST(CommandFallback, ASlowFailureIsNotRepeatedSoon) {
  CommandFallback fallback;
  EXPECT_EQ(fail_and_wait(fallback, 45s), 450s);
}

TEST(CommandFallback, NothingIsLeftOutIfAnotherAddressServes) {
  CommandFallback fallback;
  fallback.record_doubtful(OptionalCommand::capabilities, {});
  fallback.record_success({});
  EXPECT_FALSE(fallback.omit_doubtful(Instant{1h}));
  EXPECT_EQ(fallback.next_trial(), kNever);
}

}  // namespace
}  // namespace ringfeed::peer
