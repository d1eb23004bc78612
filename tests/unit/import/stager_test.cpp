// The Stager, from files and pipes to lines in the inbox and articles that can be read back.
#include "feeder/import/stager.h"

#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/stat.h>

#include <set>
#include <thread>

#include "common/fd.h"
#include "common/lmdb/environment.h"
#include "feeder/config/layout.h"
#include "feeder/spool/location.h"
#include "feeder/spool/reader.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::importer {
namespace {

using ::testing::ElementsAre;

std::string article(const std::string& id, const std::string& group = "misc.test") {
  return "Message-ID: " + id + "\nNewsgroups: " + group + "\nDate: 1 Jan 2000 00:00 GMT\n\nBody\n";
}

std::string batched(const std::string& text) {
  return "#! rnews " + std::to_string(text.size()) + "\n" + text;
}

class StagerTest : public ::testing::Test {
 protected:
  StagerTest() {
    settings.backlog_directory = dir / "backlog";
    settings.queue_folder = layout.root;
    settings.news_spool = dir / "spool";
    settings.max_article_size = {kMiB};
    add_peer("a", {"misc.*"});
  }

  void add_peer(const std::string& name, const std::vector<std::string>& groups = {}) {
    const config::PeerSettings peer{.name = name, .choice = {.newsgroups = groups}};
    settings.peers.push_back(std::make_shared<config::PeerSettings>(peer));
  }

  Stager start(std::vector<std::string> paths) const {
    return {std::make_shared<config::Settings>(settings),
            {.send = std::move(paths), .dry_run = is_dry_run}};
  }

  static StagingProgress await(const Stager& stager, bool (*reached)(const StagingProgress&)) {
    for (int i = 0; i < 60'000 && !reached(stager.progress()); ++i) {
      std::this_thread::sleep_for(1ms);
    }
    return stager.progress();
  }

  StagingProgress stage(std::vector<std::string> paths) const {
    return await(start(std::move(paths)), [](const StagingProgress& now) { return now.finished; });
  }

  // Empties the inbox as the feeder would. Gives "<id> peers" of each line whose article can be
  // read.
  std::vector<std::string> take_lines() const {
    const auto reader = spool::Spool::open({.staged = layout.staged}, {kMiB})->reader();
    std::vector<std::string> lines;
    for (const auto& file : names_in(layout.inbox)) {
      std::ifstream in(file);
      for (std::string location, id, peers; in >> location >> id && std::getline(in, peers);) {
        std::string packed;
        spool::pack_location(location, packed);
        spool::Read read{.location = packed, .message_id = id};
        reader->read({&read, 1}, {kMiB}, spool::Wait::yes);
        lines.push_back(read.status == spool::ReadStatus::ok ? id + peers : read.reason);
      }
      std::filesystem::remove(file);
    }
    return lines;
  }

  static std::set<std::filesystem::path> names_in(const std::string& folder) {
    return {std::filesystem::directory_iterator(folder), {}};
  }

  bool is_dry_run = false;
  testing::TempDir dir;
  config::Settings settings;
  config::Layout layout{dir / "backlog/@ringfeed"};
};

TEST_F(StagerTest, AccountsForEveryFileOfAFolder) {
  dir.write("in/10", article("<10@x>"));
  dir.write("in/9", article("<9@x>"));
  dir.write("in/.hidden", article("<hidden@x>"));
  dir.write("in/deep/copy", article("<9@x>"));
  dir.write("in/deep/other", article("<other@x>", "alt.test"));
  dir.write("in/notes", "Some notes\n");
  std::filesystem::create_directory_symlink(dir / "in", dir / "in/deep/loop");

  const StagingProgress done = stage({dir / "in", dir / "absent"});
  EXPECT_EQ(std::tuple(done.staged, done.repeated, done.unwanted, done.rejected, done.errors),
            std::tuple(2, 1, 1, 1, 1));
  EXPECT_EQ(done.bytes_read, done.bytes_total);
  EXPECT_THAT(take_lines(), ElementsAre("<9@x> a", "<10@x> a"));
}

TEST_F(StagerTest, RemembersIdsUntilCleared) {
  const std::string file = dir.write("1", article("<1@x>"));
  stage({file});
  const auto first_files = names_in(layout.staged);
  take_lines();
  EXPECT_EQ(stage({file}).repeated, 1);

  add_peer("b");
  EXPECT_EQ(stage({dir.write("impostor", article("<1@x>", "alt.test"))}).repeated, 1);
  stage({file});
  EXPECT_THAT(take_lines(), ElementsAre("<1@x> b"));

  clear_staging(settings);
  stage({file});
  EXPECT_THAT(take_lines(), ElementsAre("<1@x> a b"));
  EXPECT_NE(names_in(layout.staged), first_files) << "a segment's number was used again";
}

TEST_F(StagerTest, ObeysThePeersAndIdsOfAList) {
  add_peer("b");
  dir.write("spool/1", article("<1@x>"));
  dir.write("lists/2", article("<2@x>"));
  const StagingProgress done =
      stage({dir.write("lists/list", "1 <1@x> b\n1 <1@x> a nobody\n2 <wrong@x>\n2\n3 <3@x>\n")});
  EXPECT_THAT(take_lines(), ElementsAre("<1@x> b", "<1@x> a", "<2@x> a b"));
  EXPECT_EQ(std::tuple(done.rejected, done.errors), std::tuple(1, 2));
}

TEST_F(StagerTest, CountsInADryRunWhatARealOneStages) {
  add_peer("b");
  dir.write("1", article("<1@x>"));
  dir.write("2", article("<2@x>", "alt.test"));
  dir.write("impostor", article("<2@x>"));
  const std::string list = dir.write("list", "1 <1@x> b\n1\n1\n2\nimpostor\n");
  is_dry_run = true;
  const StagingProgress dry = stage({list});
  EXPECT_FALSE(std::filesystem::exists(settings.backlog_directory));
  EXPECT_THAT(dry.staged_by_peer, ElementsAre(::testing::Pair("a", 1), ::testing::Pair("b", 2)));
  is_dry_run = false;
  EXPECT_EQ(dry.summary("staged"), stage({list}).summary("staged"));
}

TEST_F(StagerTest, CommitsALongBatchInGroups) {
  std::string batch;
  for (int i = 0; i < 5000; ++i) batch += batched(article("<" + std::to_string(i % 4500) + "@x>"));
  const StagingProgress done = stage({dir.write("batch", batch)});
  EXPECT_EQ(std::tuple(done.staged, done.repeated), std::tuple(4500, 500));
  EXPECT_GT(names_in(layout.inbox).size(), 1);
  EXPECT_EQ(take_lines().back(), "<4499@x> a");
}

TEST_F(StagerTest, PassesOnWhatASilentPipeGaveAndStillStops) {
  const std::string fifo = dir / "fifo";
  ASSERT_EQ(::mkfifo(fifo.c_str(), 0600), 0);
  const auto writer = open_file(fifo, O_RDWR);
  ASSERT_TRUE(write_all(writer->get(), batched(article("<1@x>")) + "#! rnews 99\nPart", fifo));
  {
    const Stager stager = start({fifo});
    EXPECT_FALSE(await(stager, [](const StagingProgress& now) { return now.staged > 0; }).finished);
  }
  EXPECT_THAT(take_lines(), ElementsAre("<1@x> a"));
}

TEST_F(StagerTest, RemembersNothingThatItCouldNotPutInTheInbox) {
  const std::string file = dir.write("1", article("<1@x>"));
  std::filesystem::create_directories(layout.inbox + "/.send");
  const StagingProgress failed = stage({file});
  EXPECT_EQ(std::tuple(failed.staged, failed.errors), std::tuple(0, 1));
  std::filesystem::remove(layout.inbox + "/.send");
  EXPECT_EQ(stage({file}).staged, 1);
}

TEST_F(StagerTest, RefusesANewerHistory) {
  ASSERT_TRUE((*lmdb::Environment::open(layout.staged + "/history", lmdb::Access::read_write))
                  ->write([](auto& txn) { txn.put(txn.create_table("meta"), "version", "2"); }));
  const StagingProgress done = stage({dir.write("1", article("<1@x>"))});
  EXPECT_EQ(std::tuple(done.staged, done.errors), std::tuple(0, 1));
}

}  // namespace
}  // namespace ringfeed::importer
