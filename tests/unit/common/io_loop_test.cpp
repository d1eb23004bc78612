// The event loop and the thread pool, on each backend.
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sys/eventfd.h>
#include <sys/resource.h>

#include <atomic>
#include <deque>
#include <future>
#include <thread>

#include "common/io/thread_pool.h"
#include "common/new_pages.h"
#include "tests/support/loops.h"

namespace ringfeed::testing {
namespace {

struct Recorder final : io::StreamEvents {
  void on_connected() override { connected = true; }
  void on_received(std::string_view bytes) override {
    EXPECT_FALSE(closed);
    received += bytes;
    if (after_receive) after_receive();
  }
  void on_sent() override { ++sends; }
  void on_closed(int error) override {
    EXPECT_FALSE(closed);
    closed = error;
  }
  bool awaits_more() const override { return wants_quick_ack; }

  void send(std::string_view text) const {
    stream->outbox().append(text);
    stream->flush();
  }

  std::unique_ptr<io::Stream> stream;
  std::function<void()> after_receive;
  std::string received;
  std::optional<int> closed;
  int sends = 0;
  bool connected = false;
  bool wants_quick_ack = false;
};

class Loop : public LoopTest {
 protected:
  Loop() { port.listen(); }

  void dial(Recorder& client, const Port& to) {
    client.stream = loop->connect(tcp_socket(), to.address(), sizeof(sockaddr_in), client);
  }

  // Returns the far end.
  Fd connect(Recorder& client) {
    dial(client, port);
    Fd far;
    EXPECT_TRUE(run_until([&] { return client.connected && (far = port.accept()); }));
    return far;
  }

  // Whether a turn with nothing to do sleeps until its deadline, once earlier work is done.
  bool sleeps() {
    run_for(10ms);
    int turns = 0;
    for (const Instant end = clock_now() + 50ms; loop->now() < end; ++turns) loop->run_once(end);
    return turns <= 2;  // the kernel may interrupt a wait to clean up an earlier test's ring
  }

  Port port;
};
INSTANTIATE_TEST_SUITE_P(Io, Loop, every_loop(), loop_name);

TEST_P(Loop, SendsWhatWasFlushedInOneGatheredSend) {
  Recorder client;
  const Fd far = connect(client);
  client.send("one ");
  client.stream->outbox().append(SharedBytes::copy_of("two "));
  client.send("three");
  std::string heard;
  ASSERT_TRUE(run_until([&] { return read_waiting(far, heard) && heard == "one two three"; }));
  EXPECT_EQ(client.sends, 1);
  EXPECT_TRUE(sleeps());
}

TEST_P(Loop, KeepsOrderThroughShortSendsInBothDirections) {
  Recorder left;
  Recorder right;
  right.stream = loop->adopt(connect(left), right);
  const SharedBytes data = SharedBytes::copy_of(noise(12 * kMiB));
  for (Recorder* side : {&left, &right}) {
    for (std::size_t at = 0; at < data.size(); at += 1531) {
      side->stream->outbox().append(data.slice(at, 1531));
    }
    side->stream->flush();
  }
  ASSERT_TRUE(run_until([&] { return left.received.size() + right.received.size() == 24 * kMiB; }));
  EXPECT_TRUE(left.received == data.view());
  EXPECT_TRUE(right.received == data.view());
  EXPECT_FALSE(right.connected);
}

TEST_P(Loop, KeepsOrderWhenSplicedPiecesAndTextFillTheSocket) {
  Recorder client;
  const Fd far = connect(client);
  Outbox& outbox = client.stream->outbox();
  outbox.allow_splicing(true);
  NewPages pages;
  const std::string data = noise(16 * kMiB);
  for (std::string_view rest = data; !rest.empty();) {
    const std::string_view large = rest.substr(0, 700'001);
    auto bytes = pages.allocate(large.size());
    if (!bytes) GTEST_SKIP() << "this system has no huge pages, or cannot splice";
    large.copy(bytes->writable(), large.size());
    outbox.append(std::move(*bytes));
    const std::string_view text = rest.substr(large.size(), 33);
    outbox.append(text);
    rest.remove_prefix(large.size() + text.size());
  }
  EXPECT_TRUE(outbox.has_spliced());
  client.stream->flush();
  run_for(100ms);
  EXPECT_FALSE(outbox.empty());
  std::string heard;
  ASSERT_TRUE(run_until([&] { return read_waiting(far, heard) && heard.size() == data.size(); }));
  EXPECT_TRUE(heard == data);
  EXPECT_TRUE(sleeps());
}

TEST_P(Loop, ReceivesWhileASendIsBlockedAndSleepsMeanwhile) {
  Recorder client;
  const Fd far = connect(client);
  client.send(std::string(32 * kMiB, 'x'));
  run_for(300ms);
  EXPECT_TRUE(sleeps());
  say(far, "slow down");
  EXPECT_TRUE(run_until([&] { return client.received == "slow down"; }));
  EXPECT_FALSE(client.stream->outbox().empty());
}

TEST_P(Loop, ReportsARefusedConnectionFromTheLoop) {
  const Port refusing;
  Recorder client;
  dial(client, refusing);
  EXPECT_FALSE(client.closed);
  ASSERT_TRUE(run_until([&] { return client.closed.has_value(); }));
  EXPECT_EQ(client.closed, ECONNREFUSED);
  EXPECT_FALSE(client.connected);
}

TEST_P(Loop, ReportsAConnectThatFailsAtOnceWithoutWaiting) {
  Recorder client;
  client.stream = loop->connect(tcp_socket(), port.address(), 1, client);
  EXPECT_FALSE(client.closed);
  loop->run_once(kNever);
  EXPECT_EQ(client.closed, EINVAL);
}

TEST_P(Loop, DeliversUnreadInputBeforeAResetThatASendFoundFirst) {
  Recorder client;
  Fd far = connect(client);
  say(far, "400 going away");
  const linger reset{.l_onoff = 1, .l_linger = 0};
  ::setsockopt(far.get(), SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
  far.reset();
  client.send("CHECK");
  ASSERT_TRUE(run_until([&] { return client.closed.has_value(); }));
  EXPECT_EQ(client.received, "400 going away");
  EXPECT_NE(client.closed, 0);
  EXPECT_TRUE(sleeps());
}

TEST_P(Loop, ReportsEndOfFile) {
  Recorder client;
  connect(client);
  ASSERT_TRUE(run_until([&] { return client.closed.has_value(); }));
  EXPECT_EQ(client.closed, 0);
}

TEST_P(Loop, ADestroyedStreamSendsWhatFitsAndCloses) {
  Recorder client;
  const Fd far = connect(client);
  client.send("QUIT");
  client.stream.reset();
  std::string heard;
  ASSERT_TRUE(run_until([&] { return !read_waiting(far, heard); }));
  EXPECT_EQ(heard, "QUIT");
  EXPECT_FALSE(client.closed);
}

TEST_P(Loop, LetsGoOfABlockedSendOnceTheKernelHas) {
  Recorder client;
  const Fd far = connect(client);
  auto outbox = std::make_shared<Outbox>();
  const std::weak_ptr<Outbox> held = outbox;
  client.stream->send_from(std::move(outbox));
  client.send(std::string(32 * kMiB, 'x'));
  run_for(20ms);
  client.stream.reset();
  EXPECT_TRUE(run_until([&] { return held.expired(); }));
}

TEST_P(Loop, AHandlerMayDestroyStreamsWhoseEventsAreAlreadyCollected) {
  std::array<Recorder, 2> clients;
  const std::array<Fd, 2> far{connect(clients[0]), connect(clients[1])};
  Recorder successor;
  for (std::size_t i = 0; i < 2; ++i) {
    say(far[i], "x");
    clients[i].after_receive = [&] {
      for (Recorder& client : clients) client.stream.reset();
      dial(successor, port);
    };
  }
  ASSERT_TRUE(run_until([&] { return successor.connected; }));
  run_for(10ms);
  EXPECT_EQ(clients[0].received + clients[1].received, "x");
  EXPECT_EQ(successor.received, "");
  EXPECT_FALSE(successor.closed);
}

// More sockets than the ring has receive buffers, and descriptors far above 1,023.
TEST_P(Loop, ServesThousandsOfSocketsAtOnce) {
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &limit);
  std::deque<Recorder> ends(3000);
  for (std::size_t i = 0; i < ends.size(); i += 2) {
    std::array<int, 2> pair{};
    ASSERT_EQ(::socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair.data()), 0);
    for (const std::size_t end : {i, i + 1}) {
      ends[end].stream = loop->adopt(Fd(pair[end - i]), ends[end]);
      for (int piece = 0; piece < 10; ++piece) {
        ends[end].stream->outbox().append(SharedBytes::copy_of("."));
      }
      ends[end].send(std::to_string(end));
    }
  }
  for (std::size_t i = 0; i < ends.size(); ++i) {
    ASSERT_TRUE(
        run_until([&] { return ends[i].received == ".........." + std::to_string(i ^ 1); }));
  }
}

TEST_P(Loop, AcknowledgesAtOnceWhenMoreIsAwaited) {
  Recorder client;
  const Fd far = connect(client);
  client.wants_quick_ack = true;
  const int delay_acks = 0;
  // TCP starts to delay acknowledgements when the two ends send in turn.
  for (std::size_t round = 1; round <= 20; ++round) {
    client.send("?");
    std::string heard;
    ASSERT_TRUE(run_until([&] { return read_waiting(far, heard) && !heard.empty(); }));
    ::setsockopt(far.get(), IPPROTO_TCP, TCP_QUICKACK, &delay_acks, sizeof delay_acks);
    say(far, "!");
    ASSERT_TRUE(run_until([&] { return client.received.size() == round; }));
  }
  loop->run_once(Instant{});
  tcp_info state{};
  socklen_t length = sizeof state;
  ASSERT_EQ(::getsockopt(far.get(), IPPROTO_TCP, TCP_INFO, &state, &length), 0);
  EXPECT_EQ(state.tcpi_unacked, 0U);
}

TEST_P(Loop, AWatchFiresForAsLongAsItsDescriptorIsReadable) {
  const Fd event(::eventfd(0, EFD_NONBLOCK));
  int calls = 0;
  const auto watch = loop->watch(event.get(), [&] { ++calls; });
  EXPECT_TRUE(sleeps());
  ::eventfd_write(event.get(), 1);
  for (int turn = 0; turn < 3; ++turn) loop->run_once(kNever);
  EXPECT_EQ(calls, 3);
  eventfd_t value = 0;
  ::eventfd_read(event.get(), &value);
  EXPECT_TRUE(sleeps());
  EXPECT_EQ(calls, 3);
}

TEST_P(Loop, AWatchMayBeOnARegularFileAndDestroyItself) {
  const Fd file(::open("/proc/self/exe", O_RDONLY));
  std::unique_ptr<io::Registration> watch;
  watch = loop->watch(file.get(), [&] { watch.reset(); });
  loop->run_once(kNever);
  EXPECT_EQ(watch, nullptr);
  EXPECT_TRUE(sleeps());
}

TEST_P(Loop, AListenersAddressIsFreeOnceItsWatchAndDescriptorAreGone) {
  auto listener = std::make_unique<Port>();
  listener->listen();
  auto watch = loop->watch(listener->fd(), [] {});
  run_for(1ms);
  const sockaddr address = *listener->address();
  watch.reset();
  listener.reset();
  EXPECT_EQ(::bind(tcp_socket().get(), &address, sizeof address), 0);
}

TEST_P(Loop, TimersRunInOrderNeverEarlyAndNotOnceDestroyed) {
  const Instant start = clock_now();
  std::string order;
  std::unique_ptr<io::Registration> cancelled;
  const auto late = loop->at(start + 2300us, [&] { order += 'c'; });
  const auto early = loop->at(start + 700us, [&] { order += 'a'; });
  const auto same = loop->at(start + 700us, [&] {
    order += 'b';
    cancelled.reset();
  });
  cancelled = loop->at(start + 700us, [&] { order += '!'; });
  while (order.size() < 3) loop->run_once(kNever);
  EXPECT_EQ(order, "abc");
  EXPECT_GE(loop->now(), start + 2300us);
}

TEST_P(Loop, ATimerThatRenewsItselfRunsOnceATurn) {
  int calls = 0;
  std::unique_ptr<io::Registration> timer;
  std::function<void()> renew = [&] {
    ++calls;
    timer = loop->at(Instant{}, renew);
  };
  timer = loop->at(Instant{}, renew);
  for (int turn = 0; turn < 3; ++turn) loop->run_once(kNever);
  EXPECT_EQ(calls, 3);
}

TEST_P(Loop, APastDeadlineCollectsEventsWithoutBlocking) {
  Recorder client;
  const Fd far = connect(client);
  for (const Instant past : {Instant::min(), Instant{}, clock_now()}) loop->run_once(past);
  say(far, "x");
  while (client.received.empty()) loop->run_once(Instant::min());
  EXPECT_EQ(client.received, "x");
}

TEST_P(Loop, PostsWakeTheLoopAndRunInOrder) {
  constexpr int kPosts = 20000;
  int next = 0;
  std::thread poster([&, mailbox = loop->mailbox()] {
    for (int i = 0; i < kPosts; ++i) {
      mailbox->post([&, i] { EXPECT_EQ(i, next++); });
      if (i % 1000 == 0) std::this_thread::sleep_for(1ms);
    }
  });
  while (next < kPosts) loop->run_once(kNever);
  poster.join();
  EXPECT_TRUE(sleeps());
}

TEST_P(Loop, AMailboxThatOutlivesItsLoopDiscardsCalls) {
  const auto mailbox = loop->mailbox();
  const auto owned = std::make_shared<int>();
  mailbox->post([owned] { FAIL(); });
  loop.reset();
  mailbox->post([owned] { FAIL(); });
  EXPECT_EQ(owned.use_count(), 1);
}

TEST_P(Loop, AStuckJobHoldsUpNeitherOthersNorThePoolsEnd) {
  std::promise<void> release;
  const auto finished = std::make_shared<std::atomic<bool>>();
  {
    io::ThreadPool pool("test", 2, loop->mailbox());
    const auto started = std::make_shared<std::atomic<bool>>();
    pool.run(
        [started, finished, gate = release.get_future().share()] {
          *started = true;
          gate.wait();
          *finished = true;
        },
        [] { FAIL(); });
    int done = 0;
    const auto loop_thread = std::this_thread::get_id();
    for (int i = 0; i < 100; ++i) {
      pool.run([loop_thread] { EXPECT_NE(std::this_thread::get_id(), loop_thread); },
               [&] { done += std::this_thread::get_id() == loop_thread ? 1 : 0; });
    }
    EXPECT_TRUE(run_until([&] { return done == 100 && *started; }));
  }
  release.set_value();
  EXPECT_TRUE(run_until([&] { return finished->load(); }));
  run_for(10ms);
}

TEST_P(Loop, APoolOfOneRunsJobsInOrder) {
  io::ThreadPool pool("test", 1, loop->mailbox());
  std::string order;
  int done = 0;
  for (const char name : {'a', 'b', 'c'}) pool.run([&, name] { order += name; }, [&] { ++done; });
  ASSERT_TRUE(run_until([&] { return done == 3; }));
  EXPECT_EQ(order, "abc");
}

TEST_P(Loop, OnlyThePoolsOwnThreadsGetItsLowPriority) {
  const auto niceness = [] { return ::getpriority(PRIO_PROCESS, 0); };
  const int ours = niceness();
  io::ThreadPool pool("test", 1, loop->mailbox(), io::ThreadPool::Priority::low);
  std::optional<int> theirs;
  pool.compute(niceness, [&](int value) { theirs = value; });
  ASSERT_TRUE(run_until([&] { return theirs.has_value(); }));
  EXPECT_EQ(theirs, std::min(ours + 10, 19));
  EXPECT_EQ(niceness(), ours);
}

}  // namespace
}  // namespace ringfeed::testing
