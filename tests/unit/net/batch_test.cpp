// The rnews transport.
#include <fcntl.h>

#include <algorithm>
#include <csignal>

#include "feeder/net/rnews/batch_store.h"
#include "tests/unit/net/client.h"

namespace ringfeed::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::StartsWith;

std::string content_of(const std::string& path) {
  const auto text = read_file(path, {64 * kMiB});
  return text ? *text : text.error().message;
}

class Batches : public LinkTest {
 protected:
  Batches() { peer.link.transport = config::Transport::rnews; }

  std::string reply() {
    run_until([&] { return client.received.ends_with("\r\n"); });
    return std::exchange(client.received, {});
  }

  void greet() {
    open();
    EXPECT_THAT(reply(), StartsWith("200 "));
    EXPECT_TRUE(client.address);
  }

  std::string ask(std::string_view text) {
    client.send(text);
    EXPECT_EQ(client.received, "") << "an event came from within flush()";
    return reply();
  }

  std::string offer(const std::string& batch) {
    EXPECT_THAT(ask("XBATCH " + std::to_string(batch.size()) + "\r\n"), StartsWith("339 "));
    return ask(batch);
  }

  std::vector<std::string> stored() const {
    std::vector<std::string> files;
    for (const auto& entry : std::filesystem::directory_iterator(peer.link.rnews_directory)) {
      files.push_back(entry.path());
    }
    std::sort(files.begin(), files.end());
    for (std::string& file : files) file = content_of(file);
    return files;
  }
};
INSTANTIATE_TEST_SUITE_P(Net, Batches, every_loop(), loop_name);

TEST_P(Batches, EachBecomesAFileAndTheNamesSortInOrder) {
  peer.link.rnews_directory = folder / "new/out";
  greet();
  const std::string large = noise(300000);
  EXPECT_THAT(offer("first\r\n.\r\n"), StartsWith("239 "));
  EXPECT_THAT(offer(large), StartsWith("239 "));
  EXPECT_EQ(client.link->unsent(), 0U);
  EXPECT_THAT(stored(), ElementsAre("first\r\n.\r\n", large));
  EXPECT_THAT(ask("QUIT\r\n"), StartsWith("205 "));
  EXPECT_EQ(reason_for_closing(), "closed after QUIT");
}

TEST_P(Batches, AFailureIsDeferredWithItsCauseAndTheLinkGoesOn) {
  peer.link.rnews_directory = folder.write("out", "a file is in the way");
  greet();
  EXPECT_THAT(offer("batch"), StartsWith("436 " + peer.link.rnews_directory + ": "));
  std::filesystem::remove(peer.link.rnews_directory);
  EXPECT_THAT(offer("batch"), StartsWith("239 "));
  EXPECT_THAT(stored(), ElementsAre("batch"));
}

TEST_P(Batches, OtherCommandsAreRefused) {
  greet();
  EXPECT_THAT(ask("CAPABILITIES\r\n"), StartsWith("500 "));
  EXPECT_THAT(ask("XBATCH -1\r\n"), StartsWith("501 "));
  client.send(std::string(600, 'x'));
  EXPECT_THAT(reason_for_closing(), HasSubstr("too long"));
}

TEST_P(Batches, WhatACommandPrintsStaysOnTheReplysLine) {
  peer.link.rnews_command = {"sh", "-c", "printf 'no\\r\\n239 room' >&2; exit 3"};
  greet();
  EXPECT_THAT(offer("batch"),
              ::testing::MatchesRegex("436 sh exited with status 3: no[^\r\n]*\r\n"));
}

TEST_P(Batches, ALinkMayGoWhileItsBatchIsBeingStored) {
  peer.link.rnews_command = {"dd", "of=" + folder / "copy"};
  greet();
  EXPECT_THAT(ask("XBATCH 5\r\nbatch"), StartsWith("339 "));
  client.link.reset();
  EXPECT_TRUE(run_until([&] { return content_of(folder / "copy") == "batch"; }));
  run_for(20ms);
  EXPECT_EQ(client.received, "");
}

std::string result_of(const std::vector<std::string>& command, Duration timeout = 30s,
                      std::string_view batch = "batch") {
  const auto draft = net::draft_for_command(command, {batch.size()}, timeout);
  draft->append(batch.substr(0, 2));
  draft->append(batch.substr(2));
  const Result<> result = draft->deliver();
  return result ? "done" : result.error().message;
}

TEST(BatchCommand, GetsTheBatchAndItsWordsUntouchedByAShell) {
  const TempDir folder;
  // The larger one waits for the command in a file, not in memory.
  for (const std::size_t size : {kMiB, 5 * kMiB}) {
    const std::string batch = noise(size);
    ASSERT_EQ(result_of({"tee", folder / "$HOME; *"}, 30s, batch), "done");
    EXPECT_TRUE(content_of(folder / "$HOME; *") == batch);
  }
}

TEST(BatchDirectory, ADraftThatIsGivenUpLeavesNothing) {
  const TempDir folder;
  net::draft_for_directory(folder.path())->append("half a batch");
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
}

TEST(BatchCommand, InheritsNoDescriptorsOrSignalState) {
  const Fd leaky(::fcntl(STDERR_FILENO, F_DUPFD, 100));
  EXPECT_EQ(result_of({"test", "!", "-e", "/proc/self/fd/" + std::to_string(leaky.get())}), "done");

  std::signal(SIGPIPE, SIG_IGN);
  sigset_t blocked;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &blocked, nullptr);
  EXPECT_EQ(result_of({"sh", "-c", "kill -TERM $$"}), "sh was killed by signal 15");
  EXPECT_EQ(result_of({"sh", "-c", "kill -PIPE $$"}), "sh was killed by signal 13");
  pthread_sigmask(SIG_UNBLOCK, &blocked, nullptr);
}

TEST(BatchCommand, FailsWithItsCause) {
  EXPECT_EQ(result_of({"/absent/rnews"}), "cannot run /absent/rnews: No such file or directory");
  EXPECT_EQ(result_of({"false"}), "false exited with status 1");
  EXPECT_EQ(result_of({"sleep", "30"}, 50ms), "sleep was killed after 0.05 s");
  EXPECT_EQ(result_of({"yes"}, 50ms), "yes was killed after 0.05 s");
}

TEST(BatchCommand, IsDoneWhenItExitsThoughAChildLivesOn) {
  EXPECT_EQ(result_of({"sh", "-c", "(while echo; do sleep 0.1; done) &"}), "done");
}

}  // namespace
}  // namespace ringfeed::testing
