#include "feeder/queue/store/salvage.h"

#include <filesystem>
#include <random>
#include <set>

#include "common/fd.h"
#include "tests/support/queue_fixture.h"

namespace ringfeed::queue {
namespace {

using Ids = std::set<std::string>;

// A queue with every kind of row, whose larger tables have branch pages.
class SalvageTest : public QueueTest {
 protected:
  static constexpr std::size_t kPage = 4096;
  static constexpr std::uint64_t kChunks = 100;
  static constexpr std::uint64_t kRetries = 150;

  SalvageTest() {
    // Few entries in each chunk keep the file small.
    for (std::uint64_t chunk = 0; chunk < kChunks; ++chunk) {
      admission = Admission(admission.next());
      admit(chunk % 25 == 0 ? 200 : 3, {kA});
      admit(2, {kA, kB});
      if (chunk % 20 == 0) commit();
    }
    for (std::uint64_t n = 0; n < kRetries; ++n) {
      const Sequence sequence{kChunks * kChunkSlots + n};
      client->changes().retries_added.push_back(
          {kB, {now, sequence}, {}, Block::encode_alone({"place", id_of(number(sequence)), now})});
    }
    commit();
    owed = {backlog_of(kA), backlog_of(kB)};
    queue->close();
    close_queue();
    intact_file = *read_file(folder / "data.mdb", {64 * kMiB});
  }

  ~SalvageTest() override {
    close_queue();
    remove_damaged();
  }

  void close_queue() {
    client.reset();
    queue.reset();
  }

  void remove_damaged() const {
    const std::filesystem::path path = folder.path();
    for (const auto& entry : std::filesystem::directory_iterator(path.parent_path())) {
      if (entry.path().string().starts_with(path.string() + ".damaged-")) {
        std::filesystem::remove_all(entry);
      }
    }
  }

  void overwrite(std::size_t offset, const std::string& bytes) {
    close_queue();
    remove_damaged();
    folder.write("data.mdb", std::string(intact_file).replace(offset, bytes.size(), bytes));
  }

  Ids ids_of(PeerId peer, ArticleState state) {
    const std::vector<std::string> ids = listed(peer, state);
    return {ids.begin(), ids.end()};
  }

  Ids backlog_of(PeerId peer) {
    Ids ids = ids_of(peer, ArticleState::waiting);
    ids.merge(ids_of(peer, ArticleState::retrying));
    ids.erase("");
    return ids;
  }

  // No peer may be given an article that it was not owed. Returns how many are gone.
  std::size_t count_missing() {
    std::size_t missing = 0;
    for (const PeerId peer : {kA, kB}) {
      const Ids& expected = owed[number(peer)];
      Ids found = backlog_of(peer);
      EXPECT_TRUE(std::includes(expected.begin(), expected.end(), found.begin(), found.end()));
      found.merge(ids_of(peer, ArticleState::aside));
      for (const std::string& id : expected) missing += found.contains(id) ? 0 : 1;
    }
    return missing;
  }

  std::array<Ids, 2> owed;
  std::string intact_file;
};

TEST_F(SalvageTest, AnyOnePageCostsAtMostItsOwnRowsAndTheyAreCounted) {
  std::size_t harmless = 0;
  for (std::size_t offset = 0; offset < intact_file.size(); offset += kPage) {
    SCOPED_TRACE(offset / kPage);
    overwrite(offset, std::string(kPage, '\0'));
    const Result<Salvaged> salvaged = salvage(folder.path());
    ASSERT_TRUE(salvaged) << salvaged.error().message;
    reopen();

    const std::size_t missing = count_missing();
    std::size_t reported = 0;
    for (const auto& [id, peer] : salvaged->peers) reported += peer.lost.value_or(0);
    EXPECT_EQ(reported, missing);
    const std::string_view page = std::string_view(intact_file).substr(offset, kPage);
    const std::size_t entries = std::count(page.begin(), page.end(), '@');
    EXPECT_LE(missing, 2 * (entries + 2));
    harmless += missing == 0 ? 1 : 0;
    EXPECT_EQ(summary().peers.at(0).name, "a");
    EXPECT_EQ(summary().peers.at(1).name, "b");
    EXPECT_GE(summary().next, Sequence{kChunks * kChunkSlots});
  }
  EXPECT_GT(harmless, 10U);
}

// Here the queue must find the damage by itself, while it reads and deletes every row.
TEST_F(SalvageTest, TheRunningQueueRecoversFromAnyOnePage) {
  std::minstd_rand random(1);
  for (std::size_t offset = 0; offset < intact_file.size(); offset += kPage) {
    SCOPED_TRACE(offset / kPage);
    std::string page(kPage, '\0');
    if (random() % 2 == 0) std::generate(page.begin(), page.end(), [&] { return random(); });
    overwrite(offset, page);
    reopen();
    for (const PeerId peer : {kA, kB}) {
      for (const ArticleState state : {ArticleState::waiting, ArticleState::retrying}) {
        const auto drop_all = [&](Store& store) {
          return ringfeed::queue::drop_all(store, peer, state);
        };
        if (queue->with_store(drop_all)) continue;
        ASSERT_TRUE(queue->commit());
        const auto dropped = queue->with_store(drop_all);
        ASSERT_TRUE(dropped) << dropped.error().message;
      }
    }
    admit(3, {kA});
    commit();
    EXPECT_EQ(listed(kA).size(), 3U);
  }
}

TEST_F(SalvageTest, WithBothHeadersLostEverythingIsSetAsideForTheOperator) {
  overwrite(0, std::string(2 * kPage, '\0'));
  reopen();
  EXPECT_THAT(backlog_of(kA), ::testing::IsEmpty());
  EXPECT_EQ(count_missing(), 0U);
}

TEST_F(SalvageTest, ANewerFormatIsNotSalvaged) {
  reopen();
  edit_table("meta", [](auto& txn, auto table) { txn.put(table, "version", "2"); });
  close_queue();
  const Result<Salvaged> salvaged = salvage(folder.path());
  ASSERT_FALSE(salvaged);
  EXPECT_THAT(salvaged.error().message, ::testing::HasSubstr("format version 2"));
}

}  // namespace
}  // namespace ringfeed::queue
