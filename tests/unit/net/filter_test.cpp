// TLS and deflate, against OpenSSL's server and plain zlib.
#include <zlib.h>

#include <csignal>
#include <deque>
#include <random>

#include "feeder/net/filters/compressor.h"
#include "feeder/net/filters/expander.h"
#include "tests/unit/net/client.h"
#include "tests/unit/net/tls_server.h"

namespace ringfeed::testing {
namespace {

std::string packed(std::string_view text) {
  z_stream stream{};
  deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY);
  std::string output(text.size() + 1024, '\0');
  stream.next_in = reinterpret_cast<const Bytef*>(text.data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(output.data());
  stream.avail_out = output.size();
  deflate(&stream, Z_SYNC_FLUSH);
  output.resize(stream.total_out);
  deflateEnd(&stream);
  return output;
}

std::string unpacked(std::string_view bytes) {
  z_stream stream{};
  inflateInit2(&stream, -MAX_WBITS);
  std::string output(4 * kMiB, '\0');
  stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
  stream.avail_in = bytes.size();
  stream.next_out = reinterpret_cast<Bytef*>(output.data());
  stream.avail_out = output.size();
  inflate(&stream, Z_SYNC_FLUSH);
  output.resize(stream.total_out);
  inflateEnd(&stream);
  return output;
}

// Short text between pieces of many sizes, as a feed has.
std::string send_mixture(const Client& client) {
  std::string all;
  for (std::size_t size = 1; size < 700000; size = size * 3 / 2 + 1) {
    const std::string body = noise(size, size);
    client.link->outbox().append("TAKETHIS\r\n");
    client.link->outbox().append(SharedBytes::copy_of(body));
    all += "TAKETHIS\r\n" + body;
  }
  client.link->flush();
  return all;
}

class Tls : public LinkTest {
 protected:
  Tls() {
    std::signal(SIGPIPE, SIG_IGN);  // for the server, which writes with write(2)
    peer.link.tls = config::Tls::implicit;
    peer.link.tls_name = "news.example";
    peer.link.tls_ca_file = authority.save(folder / "ca.pem");
  }

  // "open" if data gets through both ways, and otherwise why not.
  std::string try_server(const Identity& identity) {
    server.heard.clear();
    server.serve(connect(), identity);
    client.send("secret");
    run_until([&] { return server.poll() == "secret" || client.closed; });
    if (client.closed) {
      EXPECT_EQ(server.poll(), "");
      return *client.closed;
    }
    server.say("200 hello");
    return run_until([&] { return client.received == "200 hello"; }) ? "open" : "deaf";
  }

  Fd ask_for_starttls() {
    peer.link.tls = config::Tls::starttls;
    Fd far = connect();
    client.send("STARTTLS\r\n");
    std::string heard;
    EXPECT_TRUE(run_until([&] { return read_waiting(far, heard) && heard == "STARTTLS\r\n"; }));
    client.after_receive = [this] {
      if (!client.secured) client.link->start_tls();
    };
    say(far, "382 go\r\n");
    EXPECT_TRUE(run_until([&] { return !client.received.empty(); }));
    return far;
  }

  const Identity authority{"DNS:ca.example"};
  const Identity news{"DNS:news.example", &authority};
  const Identity stranger{"DNS:stranger.example"};
  TlsServer server;
};
INSTANTIATE_TEST_SUITE_P(Net, Tls, every_loop(), loop_name);

TEST_P(Tls, CarriesAFeedAndSendsCloseNotify) {
  ASSERT_EQ(try_server(news), "open");
  EXPECT_STREQ(SSL_get_servername(server.ssl.get(), TLSEXT_NAMETYPE_host_name), "news.example");
  std::string sent = "secret";
  while (sent.size() < 6 * kMiB) sent += send_mixture(client);  // more than the kernel takes
  const auto encrypted = [&] { return client.link->unsent() - client.link->outbox().size(); };
  EXPECT_TRUE(run_until([&] { return encrypted() > 0; }));
  run_for(50ms);
  EXPECT_LT(encrypted(), kMiB) << "the filter took more than it could send";
  ASSERT_TRUE(run_until([&] { return server.poll().size() == sent.size(); }));
  EXPECT_TRUE(server.heard == sent);
  EXPECT_EQ(client.link->unsent(), 0U);

  client.link.reset();
  EXPECT_TRUE(run_until([&] {
    server.poll();
    return SSL_get_shutdown(server.ssl.get()) == SSL_RECEIVED_SHUTDOWN;
  }));
}

TEST_P(Tls, ChecksTheName) {
  EXPECT_THAT(try_server(Identity("DNS:other.example", &authority)),
              HasSubstr("not for the name news.example"));
  EXPECT_FALSE(client.address);
  EXPECT_EQ(client.link->failure(), net::LinkFailure::certificate);
  peer.link.tls_name = "news.example.";
  EXPECT_EQ(try_server(news), "open");
  peer.link.tls_name = "";
  EXPECT_THAT(try_server(news), HasSubstr("not for the name 127.0.0.1"));
  EXPECT_EQ(try_server(Identity("IP:127.0.0.1", &authority)), "open");
  EXPECT_EQ(SSL_get_servername(server.ssl.get(), TLSEXT_NAMETYPE_host_name), nullptr);
  peer.link.tls_name = ".example";
  EXPECT_THAT(try_server(news), HasSubstr("bad name"));
  EXPECT_EQ(client.link->failure(), net::LinkFailure::tls);
}

TEST_P(Tls, ChecksTheChain) {
  EXPECT_THAT(try_server(Identity("DNS:news.example", &stranger)), HasSubstr("not trusted"));
  EXPECT_THAT(try_server(Identity("DNS:news.example", &authority, -60)), HasSubstr("has expired"));
  EXPECT_EQ(client.link->failure(), net::LinkFailure::certificate);
  peer.link.tls_ca_file = news.save(folder / "leaf.pem");
  EXPECT_EQ(try_server(news), "open");
}

TEST_P(Tls, UsesTheSystemsStoreByDefault) {
  const std::string file = std::exchange(peer.link.tls_ca_file, "");
  EXPECT_THAT(try_server(news), HasSubstr("not trusted"));
  ::setenv("SSL_CERT_FILE", file.c_str(), 1);
  network->configure({});
  EXPECT_EQ(try_server(news), "open");
  ::unsetenv("SSL_CERT_FILE");
}

TEST_P(Tls, AFingerprintStandsInForTheChain) {
  peer.link.tls_ca_file = "";
  peer.link.tls_name = "127.0.0.1";
  peer.link.tls_fingerprint = stranger.fingerprint();
  EXPECT_EQ(try_server(stranger), "open");
  EXPECT_THAT(try_server(news), HasSubstr("does not match tls-fingerprint"));
  EXPECT_EQ(client.link->failure(), net::LinkFailure::certificate);
  peer.link.tls_name = "news.example";
  EXPECT_THAT(try_server(stranger), HasSubstr("not for the name news.example"));

  // An unknown issuer must not cut the check of the name short.
  const Identity misnamed("DNS:other.example", &authority);
  peer.link.tls_fingerprint = misnamed.fingerprint();
  EXPECT_THAT(try_server(misnamed), HasSubstr("not for the name news.example"));
}

TEST_P(Tls, AFingerprintAndACaFileMustBothHold) {
  peer.link.tls_fingerprint = news.fingerprint();
  EXPECT_EQ(try_server(news), "open");
  EXPECT_THAT(try_server(Identity("DNS:news.example", &authority)), HasSubstr("tls-fingerprint"));
  peer.link.tls_ca_file = stranger.save(folder / "stranger.pem");
  EXPECT_THAT(try_server(news), HasSubstr("not trusted"));
}

TEST_P(Tls, PresentsAClientCertificate) {
  server.demand_certificate_from(authority);
  EXPECT_THAT(try_server(news), HasSubstr("certificate required"));
  EXPECT_EQ(client.link->failure(), net::LinkFailure::certificate);
  peer.link.tls_cert_file = Identity("DNS:feeder.example", &authority).save(folder / "me.pem");
  EXPECT_EQ(try_server(news), "open");
}

TEST_P(Tls, NamesABadFileAndDoesNotConnect) {
  peer.link.tls_cert_file = news.save(folder / "me.pem");
  peer.link.tls_key_file = stranger.save(folder / "other.pem");
  open();
  EXPECT_THAT(reason_for_closing(), HasSubstr("tls-key-file " + peer.link.tls_key_file));
  peer.link.tls_ca_file = folder / "absent";
  open();
  EXPECT_THAT(reason_for_closing(), HasSubstr("absent: No such file or directory"));
  EXPECT_FALSE(port.accept());
  EXPECT_EQ(client.link->failure(), net::LinkFailure::tls_files);
}

TEST_P(Tls, TakesVersion12AndNothingOlder) {
  SSL_CTX_set_max_proto_version(server.context.get(), TLS1_2_VERSION);
  EXPECT_EQ(try_server(news), "open");
  SSL_CTX_set_security_level(server.context.get(), 0);
  SSL_CTX_set_min_proto_version(server.context.get(), TLS1_VERSION);
  SSL_CTX_set_max_proto_version(server.context.get(), TLS1_1_VERSION);
  EXPECT_THAT(try_server(news), HasSubstr("protocol version"));
  EXPECT_EQ(client.link->failure(), net::LinkFailure::tls);
}

TEST_P(Tls, StartTlsHoldsOutputUntilThePeerIsVerified) {
  Fd far = ask_for_starttls();
  client.send("secret");
  server.serve(std::move(far), news);
  ASSERT_TRUE(run_until([&] { return server.poll() == "secret"; }));
  EXPECT_TRUE(client.secured);
}

TEST_P(Tls, ClearTextDuringTheHandshakeIsNeverDelivered) {
  const Fd far = ask_for_starttls();
  client.send("secret");
  say(far, "281 welcome\r\n");
  EXPECT_THAT(reason_for_closing(), HasSubstr("not TLS"));
  EXPECT_EQ(client.link->failure(), net::LinkFailure::tls);
  EXPECT_EQ(client.received, "382 go\r\n");
  std::string heard;
  ASSERT_TRUE(run_until([&] { return !read_waiting(far, heard); }));
  EXPECT_EQ(heard.find("secret"), std::string::npos);
}

TEST_P(Tls, CarriesDeflate) {
  ASSERT_EQ(try_server(news), "open");
  server.heard.clear();
  client.link->start_deflate("");
  const std::string sent = send_mixture(client);
  ASSERT_TRUE(run_until([&] { return !server.poll().empty() && client.link->unsent() == 0; }));
  EXPECT_TRUE(run_until([&] { return unpacked(server.poll()) == sent; }));
  server.say(packed(" again"));
  SSL_shutdown(server.ssl.get());
  EXPECT_EQ(reason_for_closing(), "connection closed by the peer");
  EXPECT_EQ(client.received, "200 hello again");
  EXPECT_EQ(client.link->failure(), net::LinkFailure::other);
}

class Deflate : public LinkTest {
 protected:
  Fd connect_compressed(std::string_view already_received = "") {
    Fd far = connect();
    EXPECT_TRUE(run_until([&] { return client.address.has_value(); }));
    client.link->start_deflate(already_received);
    EXPECT_EQ(client.received, "") << "an event came from within start_deflate()";
    return far;
  }
};
INSTANTIATE_TEST_SUITE_P(Net, Deflate, every_loop(), loop_name);

TEST_P(Deflate, EachFlushCanBeReadAtOnce) {
  const Fd far = connect_compressed();
  std::string heard;
  client.send(std::string(10000, 'a'));
  ASSERT_TRUE(run_until([&] { return read_waiting(far, heard) && !heard.empty(); }));
  EXPECT_LT(heard.size(), 200U);
  const std::string sent = std::string(10000, 'a') + send_mixture(client);
  ASSERT_TRUE(run_until([&] { return read_waiting(far, heard) && client.link->unsent() == 0; }));
  EXPECT_TRUE(run_until([&] { return read_waiting(far, heard) && unpacked(heard) == sent; }));
}

TEST_P(Deflate, InputMayBeCutAnywhere) {
  const std::string replies = "238 <a@example>\r\n238 <b@example>\r\n";
  const std::string bytes = packed(replies);
  const Fd far = connect_compressed(bytes.substr(0, 7));
  for (const char byte : bytes.substr(7)) {
    say(far, {&byte, 1});
    run_for(200us);
  }
  EXPECT_TRUE(run_until([&] { return client.received == replies; }));
}

TEST_P(Deflate, ABombExpandsALittleInEachTurnAndEndsBeforeTheClose) {
  const std::string bomb = packed(std::string(8 * kMiB, 'x'));
  say(connect_compressed(), bomb);
  std::size_t total = 0;
  ASSERT_TRUE(run_until([&] {
    EXPECT_LT(client.received.size(), kMiB);
    total += std::exchange(client.received, {}).size();
    return client.closed.has_value();
  }));
  EXPECT_EQ(total, 8 * kMiB);
}

TEST_P(Deflate, DamagedInputClosesTheLink) {
  const Fd far = connect_compressed();
  say(far, packed("good") + "\xff\xff\xff\xff");
  EXPECT_THAT(reason_for_closing(), HasSubstr("bad compressed data"));
  EXPECT_EQ(client.link->failure(), net::LinkFailure::other);
  EXPECT_EQ(client.received, "good");
}

TEST_P(Deflate, AnAnswerBeforeItsCommandClosesTheLink) {
  const Fd far = connect();
  ASSERT_TRUE(run_until([&] { return client.address.has_value(); }));
  client.link->outbox().append("COMPRESS DEFLATE\r\n");
  client.link->start_deflate("");
  EXPECT_FALSE(client.closed);
  EXPECT_THAT(reason_for_closing(), HasSubstr("before it was sent"));
}

// The test runs the background jobs itself.
class Compressing : public ::testing::Test, public Background {
 protected:
  void run(std::function<void()> job, std::function<void()> then) override {
    jobs.emplace_back(std::move(job), std::move(then));
  }

  void finish_job() {
    const auto [job, then] = std::move(jobs.front());
    jobs.pop_front();
    job();
    then();
  }

  // Bytes that are drawn evenly from the first `values` values.
  std::string noise(std::size_t size, unsigned values) {
    std::string bytes(size, '\0');
    for (char& byte : bytes) byte = static_cast<char>(random() % values);
    return bytes;
  }

  void add(const std::string& bytes) {
    sent += bytes;
    plain.append(SharedBytes::copy_of(bytes));
  }

  // Returns how many bytes that took.
  std::size_t drain(std::size_t max_bytes = 256 * kKiB) {
    while (!plain.empty()) {
      compressor->compress(max_bytes);
      if (!jobs.empty()) finish_job();
    }
    const std::size_t size = wire.size();
    for (; !wire.empty(); wire.consume(wire.front().size())) heard += wire.front();
    return size;
  }

  std::minstd_rand random{1};
  std::deque<std::pair<std::function<void()>, std::function<void()>>> jobs;
  Outbox plain;
  Outbox wire;
  int calls = 0;
  std::unique_ptr<net::Compressor> compressor =
      std::make_unique<net::Compressor>(plain, wire, *this, [this] { ++calls; });
  std::string sent;
  std::string heard;
};

TEST_F(Compressing, ABinaryIsStoredWithNoCopyAndNoJob) {
  add(noise(750'000, 256));
  const char* const article = plain.front().data();
  compressor->compress(kMiB);
  EXPECT_TRUE(plain.empty());
  EXPECT_TRUE(jobs.empty());
  EXPECT_EQ(wire.piece(1).view().data(), article);
  EXPECT_EQ(drain(), 750'000 + 12 * 5);
  EXPECT_TRUE(unpacked(heard) == sent);
}

TEST_F(Compressing, TextAndBase64StillShrinkAfterABinary) {
  for (const auto& [values, percent] : {std::pair{16U, 65U}, std::pair{64U, 80U}}) {
    add(noise(100'000, 256));
    drain();
    add(noise(200'000, values));
    EXPECT_LT(drain(), 2000 * percent);
  }
  EXPECT_TRUE(unpacked(heard) == sent);
}

TEST_F(Compressing, OnlyALittleTextIsDoneOnTheLinksThread) {
  add("CHECK <1@test>\r\n");
  compressor->compress(kMiB);
  EXPECT_TRUE(plain.empty());

  add(noise(50'000, 16));
  compressor->compress(kMiB);
  compressor->compress(kMiB);
  EXPECT_EQ(plain.size(), 50'000);
  ASSERT_EQ(jobs.size(), 1);
  finish_job();
  EXPECT_TRUE(plain.empty());
  EXPECT_EQ(calls, 1);

  add(noise(50'000, 16));
  compressor->compress(kMiB);
  compressor.reset();
  finish_job();
  EXPECT_EQ(calls, 1);
}

TEST_F(Compressing, AnyMixtureComesBackWhole) {
  const std::string repeated = noise(300, 16);
  for (int round = 0; round < 60; ++round) {
    for (unsigned left = random() % 4; left > 0; --left) {
      add(repeated);  // which must not refer back across a stored block
      add(noise(1 + random() % (random() % 2 == 0 ? 3000 : 100'000), random() % 2 == 0 ? 256 : 16));
    }
    drain(1000 + random() % 200'000);
  }
  EXPECT_TRUE(unpacked(heard) == sent);
}

TEST(Expander, RefusesInputThatPilesUp) {
  net::Expander filter;
  EXPECT_TRUE(filter.add_input(std::string(net::Expander::kMaxUnexpandedBytes, 'x')));
  EXPECT_FALSE(filter.add_input("x"));
}

}  // namespace
}  // namespace ringfeed::testing
