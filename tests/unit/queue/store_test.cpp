#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/resource.h>

#include <csignal>
#include <filesystem>
#include <random>
#include <set>
#include <thread>

#include "feeder/queue/store/lock.h"
#include "tests/support/queue_fixture.h"

namespace ringfeed::queue {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using StoreTest = QueueTest;

// While it lives, no file can grow past the size.
class FileSizeLimit {
 public:
  explicit FileSizeLimit(ByteSize size) {
    std::signal(SIGXFSZ, SIG_IGN);
    ::getrlimit(RLIMIT_FSIZE, &usual_);
    const rlimit tight{size.bytes, usual_.rlim_max};
    ::setrlimit(RLIMIT_FSIZE, &tight);
  }
  FileSizeLimit(const FileSizeLimit&) = delete;
  ~FileSizeLimit() { ::setrlimit(RLIMIT_FSIZE, &usual_); }

 private:
  rlimit usual_{};
};

TEST(Block, DamageToAnyByteCostsOneEntry) {
  Block block;
  for (unsigned slot = 0; slot < 5; ++slot) block.add(slot, {"place", id_of(slot), kStart});
  for (std::size_t at = 0; at < block.bytes().size(); ++at) {
    std::string bytes(block.bytes());
    bytes[at] ^= 0x40;
    const Block intact = Block::decode(bytes);
    ASSERT_EQ(intact.slots().count(), 4U) << at;
    for (Bitmap slots = intact.slots(); !slots.empty();) {
      const Slot slot = slots.take_lowest();
      EXPECT_EQ(intact[slot].message_id, id_of(slot));
    }
  }
}

TEST_F(StoreTest, AgreesWithAModelThroughCommitsAndCrashes) {
  std::minstd_rand random(1);
  std::array<std::set<std::uint64_t>, 2> model;
  auto durable = model;
  commit();
  for (int round = 0; round < 150; ++round) {
    const auto peers = random() % 2 == 0 ? std::vector{kA, kB} : std::vector{PeerId(random() % 2)};
    const std::uint64_t first = number(admission.next());
    admit(random() % 100, peers);
    for (const PeerId peer : peers) {
      for (auto at = first; at < number(admission.next()); ++at) model[number(peer)].insert(at);
    }
    const PeerId peer{static_cast<std::uint32_t>(random() % 2)};
    std::erase_if(model[number(peer)], [&](std::uint64_t at) {
      const bool is_removed = random() % 3 == 0;
      if (is_removed) client->remove(peer, Sequence{at});
      return is_removed;
    });
    if (random() % 3 == 0) continue;
    if (random() % 5 == 0) {
      reopen();
      model = durable;
    } else {
      commit();
      durable = model;
    }
    std::vector<std::string> expected;
    for (const std::uint64_t at : model[number(peer)]) expected.push_back(id_of(at));
    ASSERT_EQ(listed(peer), expected) << round;
    ASSERT_EQ(summary().peers[number(peer)].totals.waiting, expected.size());
  }
}

TEST_F(StoreTest, EntriesRemovedBeforeTheCommitAreNeverWritten) {
  admit(300, {kA});
  for (std::uint64_t at = 0; at < 300; ++at) client->remove(kA, Sequence{at});
  commit();
  EXPECT_EQ(rows_in("chunks") + rows_in("holders") + rows_in("waiting"), 0U);
  EXPECT_EQ(summary().next, Sequence{300});
}

TEST_F(StoreTest, SpaceIsReusedAndCompactionGivesItBack) {
  const auto fill_and_drain = [&] {
    admit(20'000, {kA});
    commit();
    ASSERT_TRUE(queue->with_store([](Store& s) { return drop_all(s, kA, ArticleState::waiting); }));
  };
  for (int round = 0; round < 4; ++round) fill_and_drain();
  const ByteSize steady_size = queue->file_size();
  for (int round = 0; round < 8; ++round) fill_and_drain();
  EXPECT_LT(queue->file_size().bytes, steady_size.bytes * 11 / 10);

  admit(2, {kB});
  commit();
  ASSERT_TRUE(queue->compact());
  EXPECT_LT(queue->file_size().bytes, steady_size.bytes / 10);
  EXPECT_EQ(listed(kB).size(), 2U);
}

TEST_F(StoreTest, WhatIsCommittedDuringACompactionIsKept) {
  admit(50'000, {kA});
  commit();
  std::atomic<bool> is_done = false;
  std::thread compactor([&] {
    for (int round = 0; round < 5; ++round) EXPECT_TRUE(queue->compact());
    is_done = true;
  });
  std::uint64_t rounds = 0;
  for (; !is_done; ++rounds) {
    admit(10, {kB});
    client->remove(kA, Sequence{rounds % 50'000});
    commit();
  }
  compactor.join();
  EXPECT_EQ(listed(kB).size(), 10 * rounds);
  EXPECT_EQ(summary().peers[1].totals.waiting, 10 * rounds);
  EXPECT_EQ(listed(kA).size(), 50'000 - std::min<std::uint64_t>(rounds, 50'000));
}

TEST_F(StoreTest, OnAFullDiskWhatFreesSpaceIsCommittedFirstButNoArticleIsLeftInNoPlace) {
  admit(5120, {kA});
  commit();
  // This limit also bars the reserve, so a few free pages stand in for it.
  for (const std::string& value : {std::string(100 * kKiB, 'x'), std::string()}) {
    client->changes().notes["filler"] = value;
    commit();
  }
  ASSERT_TRUE(queue->with_store([](Store& store) { return store.checkpoint(); }));
  const FileSizeLimit full(queue->file_size());
  admit(50'000, {kB});
  for (std::uint64_t at = 0; at < 5120; ++at) client->remove(kA, Sequence{at});
  client->changes().retries_added.push_back(
      {kA, {now, Sequence{7}}, {}, Block::encode_alone({"place", id_of(7), now})});
  client->changes().notes["position"] = "55000";
  client->submit();
  EXPECT_FALSE(queue->commit());

  EXPECT_THAT(listed(kA), ElementsAre(id_of(7)));
  EXPECT_GT(listed(kB).size(), 0U);
  EXPECT_EQ(queue->durable_end(), Sequence{5120 + listed(kB).size()});
  EXPECT_FALSE(summary().notes.contains("position"));
}

TEST_F(StoreTest, AFullMapGrows) {
  const std::string place(4000, 'p');
  for (int count = 0; count < 6000; ++count) admission.add({place, "<big@test>", now}, {{kA}});
  queue->submit({.arrivals = admission.take()});
  EXPECT_FALSE(queue->has_room());
  commit();
  EXPECT_TRUE(queue->has_room());
  EXPECT_GT(queue->file_size().bytes, 20 * kMiB);
  EXPECT_EQ(listed(kA).size(), 6000U);
}

// A file system that has shut down after an error refuses to map its files.
TEST_F(StoreTest, AFileThatCannotBeMappedAnewIsOpenedAgain) {
  commit();
  const Fd unmappable(::open("/dev/null", O_WRONLY));
  int replaced = 0;
  for (const auto& link : std::filesystem::directory_iterator("/proc/self/fd")) {
    std::error_code is_closed;
    if (std::filesystem::read_symlink(link, is_closed).filename() != "data.mdb") continue;
    ::dup2(unmappable.get(), std::stoi(link.path().filename()));
    ++replaced;
  }
  ASSERT_GT(replaced, 0);
  const auto write = [](Store& store) {
    return store.environment().write([](lmdb::Transaction&) {}, lmdb::Space::reserve);
  };
  EXPECT_FALSE(queue->with_store(write));
  EXPECT_FALSE(queue->with_store(write));
  EXPECT_FALSE(queue->with_store([](Store& store) { return store.summary(); }));
  admit(3, {kA});
  commit();
  EXPECT_EQ(listed(kA).size(), 3U);
}

TEST_F(StoreTest, AFailedCommitIsKeptForTheNext) {
  commit();
  std::optional<FileSizeLimit> full(queue->file_size());
  admit(5000, {kA});
  const Ticket ticket = client->submit();
  const bool committed = static_cast<bool>(queue->commit());
  full.reset();
  EXPECT_FALSE(committed);
  EXPECT_FALSE(queue->is_durable(ticket));
  EXPECT_THAT(queue->error(), HasSubstr(folder.path()));

  commit();
  EXPECT_TRUE(queue->is_durable(ticket));
  EXPECT_THAT(queue->error(), IsEmpty());
  EXPECT_EQ(listed(kA).size(), 5000U);
}

TEST_F(StoreTest, TheCommitterNeedsNoPrompting) {
  std::thread committer([&] { queue->keep_committing([&] { queue->stop_committing(); }); });
  admit(3, {kB});
  committer.join();
  EXPECT_THAT(listed(kB), ElementsAre(id_of(0), id_of(1), id_of(2)));
}

TEST_F(StoreTest, ANewerFormatIsRefused) {
  edit_table("meta", [](auto& txn, auto table) { txn.put(table, "version", "2"); });
  client.reset();
  queue.reset();
  const auto opened = Queue::open(folder.path());
  ASSERT_FALSE(opened);
  EXPECT_THAT(opened.error().message, HasSubstr("format version 2"));
}

TEST_F(StoreTest, TheLockHasOneHolder) {
  {
    const auto lock = Lock::try_acquire(folder / "lock");
    ASSERT_TRUE(lock);
    EXPECT_EQ(Lock::try_acquire(folder / "lock").error().kind, ErrorKind::locked);
  }
  EXPECT_TRUE(Lock::try_acquire(folder / "lock"));
}

}  // namespace
}  // namespace ringfeed::queue
