// A fixture that opens links on the real network, towards a port on the loopback interface. All of
// it is for the test's own thread.
#pragma once

#include <gmock/gmock.h>

#include <optional>

#include "feeder/net/socket_network.h"
#include "tests/support/loops.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::testing {

using ::testing::HasSubstr;

// A link's owner, which records all that happens to the link.
struct Client final : net::LinkEvents {
  void on_open(std::string_view where) override { address = where; }
  void on_secured() override { secured = true; }
  void on_received(std::string_view bytes) override {
    EXPECT_FALSE(closed);
    received += bytes;
    if (after_receive) after_receive();
  }
  void on_sent() override { ++sends; }
  void on_closed(std::string_view reason) override {
    EXPECT_FALSE(closed);
    closed = reason;
  }

  void send(std::string_view text) const {
    link->outbox().append(text);
    link->flush();
  }

  std::unique_ptr<net::Link> link;
  std::function<void()> after_receive;
  std::optional<std::string> address;
  std::optional<std::string> closed;
  std::string received;
  bool secured = false;
  int sends = 0;
};

class LinkTest : public LoopTest {
 protected:
  void SetUp() override {
    LoopTest::SetUp();
    if (loop) network = std::make_unique<net::SocketNetwork>(*loop);
    port.listen();
    peer.link.ip_name = "127.0.0.1";
    peer.link.port = port.number();
  }

  void open() {
    client = {};
    client.link = network->open(peer, client);
    EXPECT_FALSE(client.address || client.closed) << "an event came from within open()";
  }

  // Opens the link, and returns the far end.
  Fd connect() {
    open();
    Fd far;
    EXPECT_TRUE(run_until([&] { return (far = port.accept()) || client.closed; }));
    return far;
  }

  std::string reason_for_closing() {
    run_until([&] { return client.closed.has_value(); });
    return client.closed.value_or("still open");
  }

  TempDir folder;
  Port port;
  config::PeerSettings peer;
  std::unique_ptr<net::SocketNetwork> network;
  Client client;
};

}  // namespace ringfeed::testing
