// A whole Peer, for the policy of its ConnectionPool and the way that it shares out articles.
#include "feeder/peer/peer.h"

#include <set>

#include "tests/unit/peer/whole_peer.h"

namespace ringfeed::peer {
namespace {

TEST_F(PeerTest, BacksOffFromAPeerThatIsDownUntilTheOperatorAsks) {
  begin();
  hang_up(0);
  EXPECT_EQ(peer->status().state, PeerState::down);
  arrive(1);
  wait(7s);
  EXPECT_EQ(attempts.size(), 1U);
  wait(3s);
  hang_up(1);
  wait(15s);
  EXPECT_EQ(attempts.size(), 2U);
  peer->retry_now();
  wait(0s);
  EXPECT_EQ(attempts.size(), 3U);
}

TEST_F(PeerTest, APeerThatWasDownGetsOneConnectionUntilItShowsProgress) {
  settings.initial_connections = 2;
  settings.max_connections = 2;
  begin();
  hang_up(0);
  hang_up(1);
  wait(10s);
  accept(2);
  arrive(1);
  EXPECT_EQ(attempts.size(), 3U);
  reply(2, reply_to(438, 0));
  EXPECT_EQ(attempts.size(), 4U);
}

TEST_F(PeerTest, AfterALostConnectionItReconnectsAtOnceAndOffersOneArticle) {
  begin();
  accept(0);
  arrive(3);
  hang_up(0);
  wait(50ms);
  accept(1);
  EXPECT_THAT(commands(1), ElementsAre("CHECK 0"));
  EXPECT_EQ(peer->status().backlog, 3U);
}

// The peer hangs up at the CHECK of each of the first articles, and takes the others.
class RunOfBadArticles : public PeerTest,
                         public ::testing::WithParamInterface<std::tuple<int, int>> {
 protected:
  void answer(std::size_t attempt) {
    std::string replies;
    for (const std::string& command : commands(attempt)) {
      const bool is_check = command.starts_with("CHECK ");
      if (!is_check && !command.starts_with("TAKETHIS ")) continue;
      const int article = std::stoi(command.substr(command.find(' ')));
      if (article < bad) {
        attempts[attempt].events->on_received(replies);
        hang_up(attempt);
        return;
      }
      if (!is_check) accepted.insert(article);
      replies += reply_to(is_check ? 238 : 239, article);
    }
    reply(attempt, replies);
  }

  const int bad = std::get<0>(GetParam());
  const std::size_t sound = std::get<1>(GetParam());
  std::set<int> accepted;
};

TEST_P(RunOfBadArticles, HoldsUpNoOtherArticleForABackOff) {
  settings.initial_reconnect_time = settings.max_reconnect_time = 600s;
  settings.no_check_high = 100;
  begin();
  arrive(bad + sound);
  std::size_t greeted = 0;
  for (int turn = 0; turn < 1000 && accepted.size() < sound; ++turn) {
    if (greeted < attempts.size()) accept(greeted++);
    if (!attempts.back().link.expired()) answer(attempts.size() - 1);
    wait(10ms);
  }
  EXPECT_EQ(accepted.size(), sound);
}

INSTANTIATE_TEST_SUITE_P(Lengths, RunOfBadArticles,
                         ::testing::Combine(::testing::Values(4, 12, 30),
                                            ::testing::Values(1, 9, 200)));

TEST_F(PeerTest, ASilentPeerIsGivenUpAfterResponseTimeout) {
  settings.response_timeout = 30s;
  begin();
  accept(0);
  arrive(1);
  wait(29s);
  EXPECT_FALSE(attempts[0].link.expired());
  wait(1s);
  EXPECT_TRUE(attempts[0].link.expired());
  EXPECT_EQ(peer->status().last_error, "no response in 30 seconds");
}

TEST_F(PeerTest, ASilentPeerIsInTroubleLongBeforeTheTimeout) {
  begin();
  accept(0);
  arrive(1);
  wait(29s);
  EXPECT_EQ(peer->status().trouble, Trouble::none);
  wait(1s);
  EXPECT_EQ(peer->status().trouble, Trouble::failing);
  reply(0, reply_to(438, 0));
  EXPECT_EQ(peer->status().trouble, Trouble::none);
}

TEST_F(PeerTest, AConnectionIsClosedAfterArticleTimeout) {
  settings.article_timeout = 20s;
  begin();
  accept(0);
  wait(19s);
  EXPECT_THAT(commands(0), IsEmpty());
  wait(1s);
  EXPECT_THAT(commands(0), ElementsAre("QUIT"));
  reply(0, "205 bye\r\n");
  EXPECT_TRUE(attempts[0].link.expired());
}

TEST_F(PeerTest, APeerThatClosesAnIdleConnectionGetsNoneUntilThereIsAnArticle) {
  begin();
  accept(0);
  wait(10s);
  hang_up(0);
  wait(1h);
  EXPECT_EQ(attempts.size(), 1U);
  EXPECT_EQ(peer->status().state, PeerState::idle);
  arrive(1);
  EXPECT_EQ(attempts.size(), 2U);
}

TEST_F(PeerTest, APauseWaitsForTheAnswersAndOffersNothingMore) {
  begin();
  accept(0);
  arrive(1);
  peer->configure(config(true));
  arrive(1);
  EXPECT_THAT(commands(0), ElementsAre("CHECK 0"));
  reply(0, reply_to(438, 0));
  EXPECT_THAT(commands(0), ElementsAre("QUIT"));
  EXPECT_EQ(peer->status().bottleneck, "paused by the operator");
}

TEST_F(PeerTest, OnlyANewAddressEndsTheConnectionsAtOnce) {
  begin();
  accept(0);
  arrive(1);
  settings.max_age = 1h;
  peer->configure(config());
  EXPECT_FALSE(attempts[0].link.expired());
  settings.link.port = 563;
  peer->configure(config());
  EXPECT_TRUE(attempts[0].link.expired());
  wait(0s);
  accept(1);
  EXPECT_THAT(commands(1), ElementsAre("CHECK 0"));
}

TEST_F(PeerTest, ANewMaxAgeReachesRetriesThatAreNotDueForMinutes) {
  begin();
  accept(0);
  arrive(1);
  reply(0, reply_to(438, 0));
  arrive(2);
  reply(0, reply_to(431, 1) + reply_to(438, 2));
  for (int tries = 0; tries < 15; ++tries) {
    wait(300s);
    reply(0, reply_to(431, 1));
  }
  wait(10s);
  ASSERT_EQ(peer->status().retrying, 1U);
  settings.max_age = 1h;
  peer->configure(config());
  wait(0s);
  EXPECT_THAT(outcomes, ElementsAre("0 refused", "2 refused", "1 dropped"));
}

TEST_F(PeerTest, TheFirstConnectionIsFilledFirstUnlessMinQueueConnectionIsSet) {
  settings.initial_connections = 2;
  settings.max_connections = 2;
  begin();
  accept(0);
  accept(1);
  arrive(2);
  EXPECT_THAT(commands(0), ElementsAre("CHECK 0", "CHECK 1"));
  settings.min_queue_connection = true;
  peer->configure(config());
  arrive(2);
  EXPECT_THAT(commands(1), ElementsAre("CHECK 2", "CHECK 3"));
}

}  // namespace
}  // namespace ringfeed::peer
