// Settings that must not keep a peer, or the other peers, waiting.
#include "tests/unit/config/fixture.h"

namespace ringfeed::config {
namespace {

using Waiting = Conf;

TEST_F(Waiting, AMissingPasswordFileIsAMistakeAndThePeerStillNeedsItsLogin) {
  const Configuration configuration = read("peer a {\nusername: u password-file: gone\n}");
  EXPECT_EQ(configuration.findings.first(Severity::error), nullptr);
  EXPECT_NE(configuration.findings.first(Severity::mistake), nullptr);
  EXPECT_THAT(messages, ElementsAre(StartsWith("innfeed.conf:2: password-file gone: No such")));
  EXPECT_EQ(configuration.settings.peers.at(0)->link.username, "u");
  EXPECT_EQ(configuration.settings.peers.at(0)->link.password_file, dir / "gone");
}

TEST_F(Waiting, OnlyMaxReconnectTimeMakesAPauseLongerThanAMinute) {
  EXPECT_EQ(peer_with("").max_reconnect_time, 30s);
  EXPECT_EQ(peer_with("initial-reconnect-time: 60").max_reconnect_time, 60s);
  EXPECT_THAT(messages, IsEmpty());

  const PeerSettings held = peer_with("initial-reconnect-time: 600");
  EXPECT_EQ(held.initial_reconnect_time, 60s);
  EXPECT_EQ(held.max_reconnect_time, 60s);
  EXPECT_THAT(messages, ElementsAre(HasSubstr("unless max-reconnect-time is set too")));

  const PeerSettings told = peer_with("initial-reconnect-time: 600 max-reconnect-time: 3600");
  EXPECT_EQ(told.initial_reconnect_time, 600s);
  EXPECT_EQ(told.max_reconnect_time, 3600s);
}

}  // namespace
}  // namespace ringfeed::config
