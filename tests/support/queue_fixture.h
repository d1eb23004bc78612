// The fixture for the tests of the queue: a real Queue in a temporary folder.
#pragma once

#include <gmock/gmock.h>

#include <deque>
#include <string>
#include <vector>

#include "feeder/queue/admission.h"
#include "feeder/queue/client.h"
#include "feeder/queue/store/admin.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::queue {

inline constexpr PeerId kA{0};
inline constexpr PeerId kB{1};
inline constexpr Instant kStart{Seconds(1'800'000'000)};

inline std::string id_of(std::uint64_t article) { return "<" + std::to_string(article) + "@test>"; }

// A queue with two peers, whose background reads run when the test says.
class QueueTest : public ::testing::Test, public Background {
 protected:
  QueueTest() {
    reopen();
    queue->submit({.new_peers = {{kA, "a"}, {kB, "b"}}});
  }

  // As after a crash.
  void reopen() {
    jobs.clear();
    client.reset();
    queue.reset();
    queue = *Queue::open(folder.path());
    client.emplace(queue, *this);
    admission = Admission(summary().next);
  }

  void run(std::function<void()> job, std::function<void()> then) override {
    jobs.emplace_back([job, then] {
      job();
      then();
    });
  }

  void run_jobs() {
    for (; !jobs.empty(); jobs.pop_front()) jobs.front()();
  }

  // Each article's message-id is made from its sequence.
  Arrivals admit(std::size_t count, const std::vector<PeerId>& peers,
                 Traffic traffic = Traffic::live) {
    while (count-- > 0) {
      admission.add({"place", id_of(number(admission.next())), now}, peers, traffic);
    }
    Arrivals arrivals = admission.take();
    queue->submit({.arrivals = arrivals});
    return arrivals;
  }

  void commit() {
    client->submit();
    ASSERT_TRUE(queue->commit());
  }

  Summary summary() {
    return *queue->with_store([](Store& store) { return store.summary(); });
  }

  std::vector<std::string> listed(PeerId peer, ArticleState state = ArticleState::waiting) {
    std::vector<std::string> ids;
    EXPECT_TRUE(queue->with_store([&](Store& store) {
      return list(store, peer, state, [&](const ListedArticle& article) {
        ids.emplace_back(article.entry.message_id);
        return true;
      });
    }));
    return ids;
  }

  void edit_table(const char* name,
                  const std::function<void(lmdb::Transaction&, lmdb::Table)>& edit) {
    ASSERT_TRUE(queue->with_store([&](Store& store) {
      return store.environment().write([&](auto& txn) { edit(txn, txn.create_table(name)); });
    }));
  }

  std::size_t rows_in(const char* name) {
    std::size_t rows = 0;
    edit_table(name, [&](lmdb::Transaction& txn, lmdb::Table table) {
      txn.scan(table, {}, [&](lmdb::Row) {
        ++rows;
        return true;
      });
    });
    return rows;
  }

  void damage_first_row(const char* name, std::size_t offset) {
    edit_table(name, [&](lmdb::Transaction& txn, lmdb::Table table) {
      std::string key;
      txn.scan(table, {}, [&](lmdb::Row row) {
        key = row.key;
        return false;
      });
      std::string value(*txn.get(table, key));
      value.at(offset) ^= 1;
      txn.put(table, key, value);
    });
  }

  testing::TempDir folder;
  std::shared_ptr<Queue> queue;
  std::optional<Client> client;
  Admission admission{Sequence{}};
  std::deque<std::function<void()>> jobs;
  Instant now = kStart;
};

}  // namespace ringfeed::queue
