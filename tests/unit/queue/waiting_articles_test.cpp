#include "feeder/queue/waiting_articles.h"

#include <gmock/gmock.h>

#include <random>
#include <set>

#include "feeder/queue/retries.h"
#include "tests/support/queue_fixture.h"

namespace ringfeed::queue {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

class WaitingArticlesTest : public QueueTest {
 protected:
  void start() {
    commit();
    const Summary stored = summary();
    backlog.emplace(*client, kA, stored.peers[0].totals.waiting, stored.next, [] {});
    retries.emplace(*client, stored.peers[0], now, [] {});
  }

  void receive(std::size_t count, Traffic traffic = Traffic::live) {
    for (const auto& arrival : admit(count, {kA}, traffic)) {
      backlog->receive(*arrival, arrival->recipients[0].slots);
    }
  }

  void step() {
    backlog->step(now, 512);
    if (retries) retries->step(now);
    run_jobs();
  }

  std::vector<std::string> drain_old() {
    std::vector<std::string> ids;
    for (step(); backlog->has_old(); step()) {
      while (!backlog->old().empty()) {
        const Item item = backlog->old().take();
        ids.emplace_back(item.entry().message_id);
        backlog->remove(item);
      }
    }
    return ids;
  }

  std::vector<std::string> take_due() {
    std::vector<std::string> ids;
    for (step(); !retries->due().empty(); step()) {
      const Item item = retries->due().take();
      ids.emplace_back(item.entry().message_id);
      retries->remove(item);
    }
    return ids;
  }

  void add_retry(std::uint64_t article, Duration delay) {
    retries->add(Sequence{article}, {"place", id_of(article), now}, {}, now + delay);
  }

  std::optional<WaitingArticles> backlog;
  std::optional<Retries> retries;
};

TEST_F(WaitingArticlesTest, FreshArticlesLeaveMemoryOnlyOnceTheyAreStored) {
  start();
  receive(1000);
  now += 5s;
  step();
  EXPECT_EQ(backlog->fresh().size(), 1000U);
  commit();
  step();
  EXPECT_TRUE(backlog->fresh().empty());
  EXPECT_EQ(backlog->old().size(), 512U);
  EXPECT_EQ(drain_old().size(), 1000U);
  EXPECT_EQ(backlog->size(), 0U);
}

TEST_F(WaitingArticlesTest, APeerFarBehindKeepsLittleInMemory) {
  start();
  receive(40'000);
  commit();
  step();
  EXPECT_TRUE(backlog->fresh().empty());
  EXPECT_EQ(backlog->size(), 40'000U);
}

TEST_F(WaitingArticlesTest, ASlowPeerGetsEachArticleOnce) {
  start();
  std::multiset<std::string> ids;
  std::optional<Item> unanswered;
  for (int round = 0; round < 100; ++round) {
    receive(300);
    const Item item = backlog->fresh().take();
    ids.emplace(item.entry().message_id);
    if (round == 60) {
      unanswered = item;
    } else {
      backlog->remove(item);
    }
    now += 2s;
    ASSERT_TRUE(queue->commit());
    step();
  }
  for (const std::string& id : drain_old()) ids.insert(id);
  EXPECT_EQ(ids.size(), 30'000U);
  EXPECT_EQ(std::set(ids.begin(), ids.end()).size(), 30'000U);
  commit();
  EXPECT_THAT(listed(kA), ElementsAre(unanswered->entry().message_id));
}

TEST_F(WaitingArticlesTest, ALargeImportIsBacklogAndLeavesFreshArticlesFresh) {
  start();
  receive(1);
  receive(40'000, Traffic::import);
  receive(1);
  commit();
  step();
  EXPECT_EQ(backlog->fresh().size(), 2U);
  backlog->remove(backlog->fresh().take());
  EXPECT_EQ(drain_old().size(), 40'000U);
  EXPECT_EQ(backlog->size(), 1U);
}

TEST_F(WaitingArticlesTest, ImportedAndFreshArticlesInTurnEachComeOnce) {
  std::minstd_rand random(1);
  start();
  std::multiset<std::string> ids;
  std::vector<Item> unanswered;
  for (int round = 0; round < 400; ++round) {
    receive(1 + random() % 40, random() % 2 == 0 ? Traffic::live : Traffic::import);
    for (ReadyQueue* ready : {&backlog->fresh(), &backlog->old()}) {
      for (auto count = random() % 12; count > 0 && !ready->empty(); --count) {
        ids.emplace(unanswered.emplace_back(ready->take()).entry().message_id);
      }
    }
    if (random() % 8 == 0) {
      for (const Item& item : std::exchange(unanswered, {})) backlog->remove(item);
    }
    if (random() % 2 == 0) commit();
    now += 400ms;
    step();
  }
  commit();
  now += 2s;
  for (const std::string& id : drain_old()) ids.insert(id);
  EXPECT_EQ(ids.size(), number(admission.next()));
  EXPECT_EQ(std::set(ids.begin(), ids.end()).size(), ids.size());
}

TEST_F(WaitingArticlesTest, ADamagedEntryIsSetAsideAndTheRestGoOn) {
  admit(3, {kA});
  commit();
  damage_first_row("chunks", 20);
  start();
  EXPECT_THAT(drain_old(), ElementsAre(id_of(1), id_of(2)));
  commit();
  EXPECT_EQ(backlog->damaged(), 1U);
  EXPECT_EQ(listed(kA, ArticleState::aside).size(), 1U);
  EXPECT_EQ(rows_in("damaged"), 1U);
  EXPECT_THAT(listed(kA), IsEmpty());
}

TEST_F(WaitingArticlesTest, ADamagedBitmapIsKeptWithItsChunkAndTheRestGoOn) {
  admit(300, {kA, kB});
  commit();
  damage_first_row("waiting", 3);
  damage_first_row("holders", 3);
  start();
  EXPECT_EQ(drain_old().size(), 300U - kChunkSlots);
  commit();
  EXPECT_EQ(backlog->size(), 0U);
  EXPECT_EQ(summary().peers[0].totals.waiting, 0U);
  EXPECT_EQ(rows_in("damaged"), 2U);
  EXPECT_EQ(listed(kB).size(), 300U);
}

TEST_F(WaitingArticlesTest, AWrongStoredTotalIsSurvived) {
  admit(300, {kA});
  commit();
  for (const std::uint64_t total : {1, 1000}) {
    // Each round has a Client of its own, whose removals are never submitted.
    client.emplace(queue, *this);
    backlog.emplace(*client, kA, total, summary().next, [] {});
    step();
    EXPECT_GE(backlog->size(), 300U);
    EXPECT_EQ(drain_old().size(), 300U);
    EXPECT_EQ(backlog->size(), 0U);
  }
}

TEST_F(WaitingArticlesTest, RetriesComeBackWhenDueAndSurviveARestart) {
  start();
  add_retry(1, 9s);
  add_retry(2, 3s);
  commit();
  EXPECT_THAT(take_due(), IsEmpty());
  now += 3s;
  EXPECT_THAT(take_due(), ElementsAre(id_of(2)));
  commit();
  reopen();
  start();
  EXPECT_THAT(take_due(), IsEmpty());
  now += 6s;
  EXPECT_THAT(take_due(), ElementsAre(id_of(1)));
}

TEST_F(WaitingArticlesTest, ARetryThatIsLateToTheStoreIsNotPassedOver) {
  start();
  add_retry(1, 9s);
  commit();
  step();
  add_retry(2, 3s);
  now += 10s;
  EXPECT_THAT(take_due(), IsEmpty());
  commit();
  EXPECT_THAT(take_due(), ElementsAre(id_of(2), id_of(1)));
}

TEST_F(WaitingArticlesTest, RetriesCanBeBroughtForwardAndOutliveAClockSetBack) {
  start();
  add_retry(1, 200s);
  commit();
  retries->make_all_due(now);
  EXPECT_THAT(take_due(), ElementsAre(id_of(1)));
  add_retry(2, 1s);
  now -= 24h;
  start();
  now += kMaxRetryDelay;
  EXPECT_THAT(take_due(), ElementsAre(id_of(2)));
}

TEST_F(WaitingArticlesTest, ADamagedRetryIsKeptAndTheRestGoOn) {
  start();
  add_retry(1, 1s);
  add_retry(2, 2s);
  commit();
  damage_first_row("retries", 30);
  now += 2s;
  EXPECT_THAT(take_due(), ElementsAre(id_of(2)));
  commit();
  EXPECT_EQ(retries->size(), 0U);
  EXPECT_EQ(rows_in("retries"), 0U);
  EXPECT_EQ(rows_in("damaged"), 1U);
}

}  // namespace
}  // namespace ringfeed::queue
