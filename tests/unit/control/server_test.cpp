// The control socket from end to end, with a fake feeder behind it, and the protocol alone.
#include "feeder/control/server.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <future>

#include "common/io/request_server.h"
#include "feeder/control/client.h"
#include "feeder/control/socket.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::control {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

class ControlServer : public ::testing::TestWithParam<io::Backend>, public Commands {
 protected:
  void SetUp() override {
    auto created = io::EventLoop::create(GetParam());
    ASSERT_TRUE(created);
    loop = std::move(*created);
    // What a killed feeder leaves, at a path too long for a socket address.
    path = folder.write(std::string(150, 'd') + "/control", "stale");
    auto opened = Server::open(*loop, path, *this);
    ASSERT_TRUE(opened) << opened.error().message;
    server = std::move(*opened);
  }

  // The reply's text, or "error: " and the error's.
  std::string call(const Request& request) {
    auto pending = std::async(std::launch::async, [&] { return ask(path, request, 30s); });
    while (pending.wait_for(0s) != std::future_status::ready) loop->run_once(clock_now() + 2ms);
    const Response reply = pending.get();
    return reply ? *reply : "error: " + reply.error().message;
  }

  Fd client_that_sends(std::string_view bytes) {
    auto socket = connect_to(path);
    RINGFEED_ASSERT(socket && write_all(socket->get(), bytes, path));
    loop->run_once(clock_now() + 2ms);
    return std::move(*socket);
  }

  report::Snapshot snapshot() override {
    ++snapshots;
    return state;
  }
  Result<> pause(const std::string& peer) override {
    paused.push_back(peer);
    return {};
  }
  Result<> resume(const std::string& /*peer*/) override { return {}; }
  Result<> retry_now(const std::string& /*peer*/) override { return {}; }
  void save_totals() override {}
  Result<peer::TranscriptPage> read_transcript(const std::string& /*peer*/,
                                               std::uint64_t from) override {
    return peer::TranscriptPage{.next = from};
  }
  Response reload_and_review() override { return Error{"innfeed.conf:3: no closing brace"}; }
  void edit_queue(const Request& /*request*/, std::function<void(const Response&)> done) override {
    finish_edit = std::move(done);
  }

  testing::TempDir folder;
  std::string path;
  report::Snapshot state{
      .peers = {{.name = "calm"}, {.name = "dead", .trouble = peer::Trouble::down}}};
  int snapshots = 0;
  std::vector<std::string> paused;
  std::function<void(const Response&)> finish_edit;
  std::unique_ptr<io::EventLoop> loop;
  std::unique_ptr<Server> server;
};

TEST_P(ControlServer, CarriesRequestsAndErrors) {
  EXPECT_EQ(call({Verb::pause, "calm"}), "paused calm\n");
  EXPECT_THAT(paused, ::testing::ElementsAre("calm"));
  EXPECT_EQ(call({Verb::reload}), "error: innfeed.conf:3: no closing brace");
  EXPECT_THAT(call({Verb::status, "calm"}), Not(HasSubstr("dead")));
  EXPECT_EQ(call({Verb::status, "other"}),
            "error: there is no peer named other; use one of calm, dead");
  EXPECT_THAT(call({Verb::status, "Calm"}), HasSubstr("letter case matters, so use calm"));
  const std::string top = call({Verb::top});
  EXPECT_LT(top.find("dead"), top.find("calm"));
}

TEST_P(ControlServer, TheSocketIsPrivateAndGoesWithTheServer) {
  struct stat file {};
  ASSERT_EQ(::stat(path.c_str(), &file), 0);
  EXPECT_EQ(file.st_mode, S_IFSOCK | 0600U);
  server.reset();
  EXPECT_EQ(ask(path, {}, 1s).error().kind, ErrorKind::no_feeder);
}

TEST_P(ControlServer, ClientsThatStallHoldUpNobody) {
  state.peers.resize(1000, {.name = "more than a socket's buffer holds"});
  std::vector<Fd> stalled;
  for (std::size_t i = 0; i < 2 * io::RequestServer::kMaxClients; ++i) {
    stalled.push_back(client_that_sends("ringfeed/1\tpau"));
  }
  stalled.push_back(client_that_sends(*encode_request({Verb::status})));
  client_that_sends(*encode_request({Verb::status}));  // and leaves at once
  EXPECT_GT(call({Verb::status}).size(), 300'000);
  EXPECT_THAT(paused, ::testing::IsEmpty());
}

TEST_P(ControlServer, NoStatusIsMadeForClientsThatHaveGone) {
  for (int i = 0; i < 10; ++i) {
    const auto socket = connect_to(path);
    ASSERT_TRUE(socket && write_all(socket->get(), *encode_request({Verb::status}), path));
  }
  EXPECT_THAT(call({Verb::status}), HasSubstr("calm"));
  EXPECT_EQ(snapshots, 1);
}

TEST_P(ControlServer, OtherRequestsAreServedWhileAnEditRuns) {
  const Fd editor = client_that_sends(*encode_request({Verb::compact}));
  while (!finish_edit) loop->run_once(clock_now() + 2ms);
  EXPECT_EQ(call({Verb::pause, "calm"}), "paused calm\n");

  finish_edit(std::string("compacted\n"));
  std::array<char, 64> bytes{};
  while (::recv(editor.get(), bytes.data(), bytes.size() - 1, MSG_DONTWAIT) < 0) {
    loop->run_once(clock_now() + 2ms);
  }
  EXPECT_EQ(*decode_response(bytes.data()), "compacted\n");
}

TEST_P(ControlServer, AnOverlongRequestIsRefusedWhole) {
  EXPECT_THAT(call({Verb::pause, std::string(20'000, 'x')}), HasSubstr("error: "));
  EXPECT_THAT(paused, ::testing::IsEmpty());
}

INSTANTIATE_TEST_SUITE_P(Backends, ControlServer,
                         ::testing::Values(io::Backend::automatic, io::Backend::epoll));

TEST(Protocol, ARequestThatIsCutShortNeverMeansAll) {
  for (const Request& request : {Request{Verb::drop, "a", "<1@x>"}, {Verb::drop, "a", "", "60"}}) {
    const std::string line = *encode_request(request);
    EXPECT_TRUE(*decode_request(line) == request);
    for (std::size_t size = 0; size < line.size(); ++size) {
      EXPECT_FALSE(decode_request(line.substr(0, size)));
    }
  }
  EXPECT_FALSE(decode_request("ringfeed/2\tdrop\ta\t\t\n"));
  EXPECT_FALSE(encode_request({Verb::drop, "a\t\n", "<1@x>"}));
  EXPECT_THAT(decode_request("ringfeed/3\tdrop\ta\t\n").error().message, HasSubstr("restart"));
}

TEST(Protocol, AReplyThatIsCutShortIsAnError) {
  const std::string bytes = encode_response(std::string("two\nlines\n"));
  EXPECT_EQ(*decode_response(bytes), "two\nlines\n");
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    EXPECT_FALSE(decode_response(bytes.substr(0, size)));
  }
}

}  // namespace
}  // namespace ringfeed::control
