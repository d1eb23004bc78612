// Names, addresses, and plain connections.
#include <sys/resource.h>

#include <future>

#include "common/io/thread_pool.h"
#include "feeder/net/socket_link.h"
#include "tests/unit/net/client.h"

namespace ringfeed::testing {
namespace {

using net::Address;
using net::Resolver;

Resolver::LookUpResult addresses(std::initializer_list<const char*> texts) {
  std::vector<Address> list;
  for (const char* text : texts) list.push_back(Address::parse(text).value_or(Address()));
  return list;
}

class Names : public ::testing::Test, public Background {
 protected:
  Names() { resolver.set_periods(1000s, 100s); }

  void run(std::function<void()> job, std::function<void()> then) override {
    ++look_ups;
    job();
    callbacks.push_back(std::move(then));
  }

  // The first address, or the error.
  std::string resolve(const std::string& name = "news.example") {
    std::string text;
    const auto waiter =
        net::make_waiter<Resolver::LookUpResult>([&](const Resolver::LookUpResult& answer) {
          text = answer ? answer->front().text() : answer.error().message;
        });
    resolver.resolve(name, waiter);
    for (const auto& then : std::exchange(callbacks, {})) then();
    return text;
  }

  Instant now{1h};
  int look_ups = 0;
  std::vector<std::function<void()>> callbacks;
  Resolver::LookUpResult name_server_answer = addresses({"192.0.2.1", "2001:db8::1"});
  Resolver resolver{*this, [this] { return now; },
                    [this](const std::string&) { return name_server_answer; }};
};

TEST_F(Names, NumericAddressesNeedNoLookUp) {
  EXPECT_EQ(resolve("192.0.2.9"), "192.0.2.9:0");
  EXPECT_EQ(resolve("::1"), "[::1]:0");
  EXPECT_EQ(look_ups, 0);
}

TEST_F(Names, AnAnswerLastsUntilItExpiresOrTheSettingsAreReloaded) {
  resolve();
  name_server_answer = addresses({"192.0.2.2"});
  now += 999s;
  EXPECT_EQ(resolve(), "192.0.2.1:0");
  now += 1s;
  EXPECT_EQ(resolve(), "192.0.2.2:0");
  name_server_answer = addresses({"192.0.2.3"});
  resolver.set_periods(1000s, 100s);
  EXPECT_EQ(resolve(), "192.0.2.3:0");
}

TEST_F(Names, AnUnknownNameIsAskedForAgainAfterTheRetryPeriod) {
  name_server_answer = Error{"unknown", ErrorKind::not_found};
  EXPECT_EQ(resolve(), "unknown");
  name_server_answer = addresses({"192.0.2.2"});
  now += 99s;
  EXPECT_EQ(resolve(), "unknown");
  now += 1s;
  EXPECT_EQ(resolve(), "192.0.2.2:0");
}

TEST_F(Names, AnUnreachableResolverIsAskedAgainAtOnce) {
  name_server_answer = Error{"no answer"};
  EXPECT_EQ(resolve(), "no answer");
  name_server_answer = addresses({"192.0.2.2"});
  EXPECT_EQ(resolve(), "192.0.2.2:0");
}

TEST_F(Names, OldAddressesServeWhileLookUpsFail) {
  resolve();
  name_server_answer = Error{"no answer"};
  now += 2000s;
  EXPECT_EQ(resolve(), "192.0.2.1:0");
  EXPECT_EQ(look_ups, 2);
}

TEST_F(Names, AnExpiredNameIsLookedUpAtOnceAndKeepsItsAddressesIfThatFails) {
  resolve();
  name_server_answer = Error{"unknown", ErrorKind::not_found};
  resolver.expire("news.example");
  EXPECT_EQ(resolve(), "192.0.2.1:0");
  EXPECT_EQ(look_ups, 2);
  name_server_answer = addresses({"192.0.2.2"});
  resolver.expire("news.example");
  EXPECT_EQ(resolve(), "192.0.2.2:0");
}

TEST(AddressRotation, TriesEachAddressOnceInARoundAndFailedOnesLast) {
  const std::vector<Address> all = *addresses({"192.0.2.1", "192.0.2.2", "192.0.2.3"});
  net::AddressRotation rotation;
  rotation.start_round(all);
  EXPECT_TRUE(rotation.remainder().empty());
  rotation.record_failure(all[0]);
  EXPECT_EQ(rotation.remainder(), (std::vector{all[1], all[2]}));
  rotation.record_success(all[1]);
  EXPECT_TRUE(rotation.remainder().empty());

  rotation.start_round(all);
  EXPECT_EQ(rotation.untried(), (std::vector{all[1], all[2], all[0]}));
  for (const int index : {1, 2, 0}) rotation.record_failure(all[index]);
  EXPECT_TRUE(rotation.remainder().empty());
  rotation.start_round({all[0], all[2]});
  EXPECT_EQ(rotation.untried(), (std::vector{all[2], all[0]}));
}

TEST_F(Names, ThoseWhoAskTogetherShareALookUpAndMayLeave) {
  resolver.resolve("news.example", net::make_waiter<Resolver::LookUpResult>([](auto&) { FAIL(); }));
  EXPECT_EQ(resolve(), "192.0.2.1:0");
  EXPECT_EQ(look_ups, 1);
}

class Dial : public LinkTest {
 protected:
  void TearDown() override { client.link.reset(); }

  // Opens the link with `look_up` standing in for the name server.
  void open_with(const Resolver::LookUp& look_up) {
    pool.emplace("test", 4, loop->mailbox());
    resolver.emplace(*pool, clock_now, look_up);
    contexts.emplace(*pool, clock_now);
    passwords.emplace(*pool);
    peer.link.ip_name = "news.example";
    open_link(client);
  }

  void open_link(Client& owner) {
    owner = {};
    owner.link = net::open_socket_link({*loop, *resolver, *contexts, *passwords, *pool},
                                       std::make_shared<net::AddressRotation>(), peer, owner);
  }

  void open_with(const Resolver::LookUpResult& answer) {
    open_with([answer](const std::string&) { return answer; });
  }

  std::string address_reached() {
    run_until([&] { return client.address || client.closed; });
    return client.address.value_or(client.closed.value_or("nothing"));
  }

  std::string at(const std::string& host) { return host + ":" + std::to_string(port.number()); }

  std::optional<io::ThreadPool> pool;
  std::optional<Resolver> resolver;
  std::optional<net::TlsContexts> contexts;
  std::optional<net::PasswordFiles> passwords;
};
INSTANTIATE_TEST_SUITE_P(Net, Dial, every_loop(), loop_name);

TEST_P(Dial, TalksToAHostByNameUntilItHangsUp) {
  peer.link.ip_name = "localhost";
  Fd far = connect();
  client.send("hello");
  EXPECT_EQ(client.link->unsent(), 5U);
  std::string heard;
  ASSERT_TRUE(run_until([&] { return read_waiting(far, heard) && heard == "hello"; }));
  say(far, "bye");
  far.reset();
  EXPECT_EQ(reason_for_closing(), "connection closed by the peer");
  EXPECT_EQ(client.address, at("127.0.0.1"));
  EXPECT_EQ(client.received, "bye");
  EXPECT_EQ(client.link->unsent(), 0U);
  EXPECT_EQ(client.sends, 1);
  client.send("too late, and harmless");
  run_for(1ms);
}

TEST_P(Dial, TheKernelHoldsLittleForAPeerThatDoesNotRead) {
  const Fd far = connect();
  client.send(std::string(8 * kMiB, 'x'));
  run_for(100ms);
  // 2 MiB and what is on its way. Left alone, the kernel would take about 4.
  EXPECT_GT(client.link->unsent(), 5 * kMiB);
}

TEST_P(Dial, FallsThroughRefusingAndSilentAddresses) {
  // With its queue full, a listener ignores further attempts.
  const Port silent("127.0.0.3", port.number());
  silent.listen(0);
  const Fd filler = tcp_socket();
  EXPECT_NE(::connect(filler.get(), silent.address(), sizeof(sockaddr_in)), 0);
  peer.response_timeout = 1s;
  open_with(addresses({"127.0.0.2", "127.0.0.3", "127.0.0.1"}));
  EXPECT_EQ(address_reached(), at("127.0.0.1"));
}

TEST_P(Dial, NamesEveryAddressThatFailed) {
  open_with(addresses({"127.0.0.2", "127.0.0.3"}));
  EXPECT_EQ(address_reached(), "cannot connect to " + at("127.0.0.2") + ": Connection refused; " +
                                   at("127.0.0.3") + ": Connection refused");
}

TEST_P(Dial, SkipsAForbiddenFamily) {
  peer.link.bind4.allowed = false;
  open_with(addresses({"127.0.0.1"}));
  EXPECT_THAT(address_reached(), HasSubstr("news.example has no address that"));
}

TEST_P(Dial, BindsTheSourceAddress) {
  peer.link.bind4.address = "127.0.0.7";
  const Fd far = connect();
  sockaddr_in source{};
  socklen_t length = sizeof source;
  ::getpeername(far.get(), reinterpret_cast<sockaddr*>(&source), &length);
  EXPECT_EQ(ntohl(source.sin_addr.s_addr), 0x7f000007U);

  peer.link.bind4.address = "::1";
  open();
  EXPECT_THAT(reason_for_closing(), HasSubstr("cannot bind to ::1"));
}

TEST_P(Dial, AStuckLookUpHoldsUpNoOther) {
  std::promise<void> release;
  open_with([gate = release.get_future().share()](const std::string& name) {
    if (name == "news.example") gate.wait();
    return addresses({"127.0.0.1"});
  });
  Client other;
  peer.link.ip_name = "quick.example";
  open_link(other);
  EXPECT_TRUE(run_until([&] { return other.address.has_value(); }));
  EXPECT_FALSE(client.address);

  client.link.reset();
  release.set_value();
  run_for(20ms);
  EXPECT_FALSE(client.address || client.closed);
}

TEST_P(Dial, AStuckLookUpGivesWayToTheAddressesKnownBefore) {
  std::promise<void> release;
  const auto look_ups = std::make_shared<std::atomic<int>>();
  open_with([look_ups, gate = release.get_future().share()](const std::string&) {
    if (++*look_ups > 1) gate.wait();
    return addresses({"127.0.0.1"});
  });
  EXPECT_EQ(address_reached(), at("127.0.0.1"));
  client.link->report_failure();
  open_link(client);
  EXPECT_EQ(address_reached(), at("127.0.0.1"));
  EXPECT_EQ(*look_ups, 2);
  release.set_value();
}

TEST_P(Dial, RunningOutOfDescriptorsIsAnOrdinaryFailure) {
  rlimit normal{};
  ::getrlimit(RLIMIT_NOFILE, &normal);
  const rlimit none{.rlim_cur = 0, .rlim_max = normal.rlim_max};
  ::setrlimit(RLIMIT_NOFILE, &none);
  open();
  ::setrlimit(RLIMIT_NOFILE, &normal);
  EXPECT_THAT(reason_for_closing(), HasSubstr("Too many open files"));
  open();
  EXPECT_EQ(address_reached(), at("127.0.0.1"));
}

}  // namespace
}  // namespace ringfeed::testing
