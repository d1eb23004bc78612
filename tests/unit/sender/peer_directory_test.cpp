#include "feeder/sender/peer_directory.h"

#include <gmock/gmock.h>

#include "feeder/config/load.h"
#include "tests/support/queue_fixture.h"

namespace ringfeed::sender {
namespace {

using queue::kA;
using queue::kB;
using ::testing::ElementsAre;

class PeerDirectoryTest : public queue::QueueTest {
 protected:
  // Starts the feeder, with these peers in its configuration.
  void start(const std::vector<std::string>& names, bool is_after_crash = false) {
    if (is_after_crash) {
      reopen();
    } else {
      commit();
    }
    auto settings = std::make_shared<config::Settings>();
    for (const std::string& name : names) {
      settings->peers.push_back(std::make_shared<config::PeerSettings>(config::default_peer(name)));
    }
    directory.emplace(*queue, summary(), is_after_crash);
    directory->configure(settings);
  }

  ByteSize backlog_limit(const std::string& name) {
    return directory->config_of(name).settings->backlog_limit;
  }

  std::optional<PeerDirectory> directory;
};

TEST_F(PeerDirectoryTest, APauseOutlastsARestart) {
  start({"a", "b"});
  EXPECT_TRUE(directory->set_paused("b", true));
  EXPECT_FALSE(directory->set_paused("b", true));
  start({"a", "b"});
  EXPECT_FALSE(directory->config_of("a").is_paused);
  EXPECT_TRUE(directory->config_of("b").is_paused);
}

TEST_F(PeerDirectoryTest, AConfigurationWithNoPeersLeavesLinesToTheLastOnes) {
  start({"b", "a"});
  start({});
  EXPECT_THAT(directory->configured(), ElementsAre(kA, kB));
  EXPECT_FALSE(directory->config_of("a").is_configured);
}

TEST_F(PeerDirectoryTest, APeerOfARunThatCrashedGetsTheLinesThatAreReadAgain) {
  start({"a"});
  start({"a", "b"});
  for (int crashes = 0; crashes < 2; ++crashes) {
    start({"a"}, true);
    EXPECT_THAT(directory->configured(), ElementsAre(kA, kB));
    EXPECT_TRUE(directory->has_inherited_peers());
    commit();
  }
  directory->record_input_caught_up();
  EXPECT_THAT(directory->configured(), ElementsAre(kA));
  EXPECT_FALSE(directory->has_inherited_peers());
}

// The worker records an orderly stop only once this is false.
TEST_F(PeerDirectoryTest, ThePeersOfARunThatCrashedAreInheritedEvenIfNoneWasRemoved) {
  start({"a"});
  start({"a"}, true);
  EXPECT_TRUE(directory->has_inherited_peers());
}

TEST_F(PeerDirectoryTest, APeerThatIsRemovedAfterAnOrderlyStopGetsNoMoreLines) {
  start({"a", "b"});
  start({"a"});
  EXPECT_THAT(directory->configured(), ElementsAre(kA));
}

TEST_F(PeerDirectoryTest, OnlyANameThatWasNeverConfiguredHasItsBacklogBounded) {
  start({"a"});
  ASSERT_TRUE(directory->add_unconfigured("typo"));
  start({"b"});
  EXPECT_EQ(backlog_limit("typo"), ByteSize{256 * kMiB});
  EXPECT_EQ(backlog_limit("a"), ByteSize());
  start({"typo"});
  start({"b"});
  EXPECT_EQ(backlog_limit("typo"), ByteSize());
}

}  // namespace
}  // namespace ringfeed::sender
