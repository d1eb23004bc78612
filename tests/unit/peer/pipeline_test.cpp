#include "feeder/peer/pipeline.h"

#include "tests/unit/peer/fixture.h"

namespace ringfeed::peer {
namespace {

class PipelineTest : public PeerQueueTest, nntp::SessionEvents {
 protected:
  void connect(std::string_view server = kStreamingServer) {
    policy.configure(settings);
    rate.configure(settings.max_rate);
    session = nntp::Session::create(settings.link, link.outbox(), *this);
    session->receive(server);
    pipeline.emplace(
        settings, clock, limits, cache, estimates, owed, policy, rate, [] {}, link, *session,
        Window());
  }

  // Passes on the peer's bytes, and returns the commands that follow.
  Lines exchange(const std::string& replies = {}) {
    session->receive(replies);
    pipeline->send_ready();
    pipeline->fill(1000);
    return link.commands();
  }

  void stop_checking() {
    policy.configure(settings);
    while (!policy.skips_check()) {
      policy.score(Outcome::accepted, {true, true, true}, now);
    }
  }

  FakeLink link;
  OfferPolicy policy;
  RateLimiter rate;
  ReadEstimates estimates;
  std::unique_ptr<nntp::Session> session;
  std::optional<Pipeline> pipeline;

 private:
  void on_ready(std::string_view /*capabilities*/) override {}
  void on_answer(const nntp::Answer& answer) override { pipeline->on_answer(answer); }
  void on_ended(std::string_view reason) override { ADD_FAILURE() << reason; }
  void on_start_tls() override {}
  void on_start_deflate(std::string_view /*compressed*/) override {}
};

TEST_F(PipelineTest, SendsOnlyWhatThePeerWantsAndCountsEachOfferOnce) {
  connect();
  arrive(3);
  EXPECT_THAT(exchange(), ElementsAre("CHECK 0", "CHECK 1", "CHECK 2"));
  EXPECT_THAT(exchange(reply_to(238, 0) + reply_to(438, 1) + reply_to(238, 2)),
              ElementsAre("TAKETHIS 0", "TAKETHIS 2"));
  exchange(reply_to(239, 0) + reply_to(439, 2));
  EXPECT_THAT(outcomes, ElementsAre("1 refused", "0 accepted", "2 rejected"));
  for (const Counters& counters : {pipeline->counters(), status().counters}) {
    EXPECT_EQ(counters.offered, 3U);
    EXPECT_EQ(counters.outcomes(), 3U);
    EXPECT_EQ(counters.accsize, 34U);
    EXPECT_EQ(counters.rejsize, 34U);
  }
}

TEST_F(PipelineTest, KeepsToMaxQueueSize) {
  settings.max_queue_size = 2;
  connect();
  arrive(5);
  EXPECT_THAT(exchange(), ElementsAre("CHECK 0", "CHECK 1"));
  EXPECT_EQ(pipeline->bottleneck(), Bottleneck::window);
  EXPECT_THAT(exchange(reply_to(438, 0)), ElementsAre("CHECK 2"));
}

TEST_F(PipelineTest, ChecksNoMoreWhileAWantedArticleWaitsForTheLink) {
  connect();
  arrive(1);
  exchange();
  link.is_full = true;
  arrive(1);
  EXPECT_THAT(exchange(reply_to(238, 0)), IsEmpty());
  EXPECT_EQ(pipeline->bottleneck(), Bottleneck::link);
  link.is_full = false;
  EXPECT_THAT(exchange(), ElementsAre("TAKETHIS 0", "CHECK 1"));
}

TEST_F(PipelineTest, InNoCheckModeOnlyARepeatIsChecked) {
  stop_checking();
  connect();
  arrive(1);
  EXPECT_THAT(exchange(), ElementsAre("TAKETHIS 0"));
  exchange(reply_to(436, 0));
  wait(1s);
  EXPECT_THAT(exchange(), ElementsAre("CHECK 0"));
}

TEST_F(PipelineTest, OtherArticlesPassOneThatIsReadFromDisk) {
  stop_checking();
  connect();
  spool->status[id_of(0)] = spool::ReadStatus::would_block;
  arrive(2);
  EXPECT_THAT(exchange(), ElementsAre("TAKETHIS 1"));
  run_jobs();
  EXPECT_THAT(exchange(), ElementsAre("TAKETHIS 0"));
}

TEST_F(PipelineTest, BacklogFeedFirstLetsNothingPassIt) {
  settings.backlog_feed_first = true;
  stop_checking();
  connect();
  spool->status[id_of(0)] = spool::ReadStatus::would_block;
  arrive(2);
  EXPECT_THAT(exchange(), IsEmpty());
  run_jobs();
  EXPECT_THAT(exchange(), ElementsAre("TAKETHIS 0", "TAKETHIS 1"));
}

TEST_F(PipelineTest, AnArticleThatThePeerMustNotGetIsNeverNamedToIt) {
  settings.choice.newsgroups = {"comp.*"};
  connect();
  arrive(1);
  EXPECT_THAT(exchange(), IsEmpty());
  EXPECT_THAT(outcomes, ElementsAre("0 dropped"));
}

TEST_F(PipelineTest, IhaveOffersOneAtATime) {
  connect(kIhaveServer);
  arrive(2);
  EXPECT_THAT(exchange(), ElementsAre("IHAVE 0"));
  EXPECT_EQ(pipeline->bottleneck(), Bottleneck::protocol);
  EXPECT_THAT(exchange("435 no\r\n"), ElementsAre("IHAVE 1"));
}

TEST_F(PipelineTest, AFailureGivesAllBackAndMarksOnlyTheNextToBeAnswered) {
  connect();
  arrive(3);
  exchange();
  exchange(reply_to(238, 0));
  EXPECT_FALSE(pipeline->fail(FailureKind::connection, "reset"));
  EXPECT_EQ(status().counters.requeued, 3U);
  for (const std::uint64_t article : {1, 2, 0}) {
    const Delivery delivery = owed.take().value();
    EXPECT_EQ(delivery.item.entry().message_id, id_of(article));
    EXPECT_TRUE(delivery.is_repeat && delivery.may_be_reserved);
    EXPECT_EQ(delivery.was_next, article == 1);
  }
}

TEST_F(PipelineTest, AReadFromDiskMayOutliveIt) {
  stop_checking();
  connect();
  spool->status[id_of(0)] = spool::ReadStatus::would_block;
  arrive(1);
  exchange();
  pipeline->abandon();
  pipeline.reset();
  run_jobs();
  EXPECT_FALSE(owed.take().value().is_repeat);
}

}  // namespace
}  // namespace ringfeed::peer
