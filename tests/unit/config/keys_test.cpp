// What the keys mean, alone and together, and that the manual and the sample agree with the table.
#include <fmt/format.h>

#include "common/text.h"
#include "tests/unit/config/fixture.h"

namespace ringfeed::config {
namespace {

using Keys = Conf;

std::string project_file(const std::string& name) {
  return *read_from_disk(RINGFEED_SOURCE_DIR "/" + name);
}

TEST_F(Keys, EachIsInTheManualWithItsDefault) {
  const std::string manual = project_file("docs/configuration.md");
  for (const KeySpec& key : all_keys()) {
    const std::string row = key.level == KeyLevel::not_needed ? fmt::format(" `{}`", key.name)
                            : key.default_text.empty()
                                ? fmt::format("\n| `{}` | ", key.name)
                                : fmt::format("\n| `{}` | `{}` |", key.name, key.default_text);
    EXPECT_NE(manual.find(row), std::string::npos) << row;
  }
}

TEST_F(Keys, TheSampleLoadsWithItsExamplesSwitchedOn) {
  const std::string sample = project_file("conf/innfeed.conf");
  const Settings plain = settings(sample);
  EXPECT_THAT(plain.peers, IsEmpty());
  std::string enabled;
  for (std::string_view rest = sample; !rest.empty();) {
    const std::string_view line = take_until(rest, '\n');
    enabled.append(line.substr(line.starts_with('#') ? 1 : 0)).append("\n");
  }
  const Settings full = settings(enabled);
  EXPECT_THAT(messages, IsEmpty());
  EXPECT_EQ(full.peers.size(), 6);
  EXPECT_TRUE(full.peer_defaults == plain.peer_defaults);
}

TEST_F(Keys, DefaultsAreTheSameHoweverAPeerIsMade) {
  const PeerSettings a = peer("peer a { }");
  EXPECT_TRUE(a == default_peer("a"));
  EXPECT_TRUE(a == settings("").dynamic_peer("a"));
  EXPECT_EQ(a.max_connections, 2);
  EXPECT_TRUE(a.tunes_connections);
  EXPECT_FALSE(peer("max-connections: 2 peer a { }").tunes_connections);
  EXPECT_FALSE(a.max_queue_size);
  EXPECT_EQ(a.link.tls_name, "a");
}

TEST_F(Keys, EachPeerKeyReachesItsField) {
  for (const char* name : {"ca", "cert", "key"}) dir.write(name, "");
  const PeerSettings actual = peer_with(R"(
    ip-name: 2001:db8::1  port-number: 433  bindaddress: 192.0.2.1  bindaddress6: "2001:DB8::2"
    username: u  password: p  streaming: false  headers-only: true  compress: true
    tls: starttls  tls-ca-file: ca  tls-name: n  tls-cert-file: cert  tls-key-file: key
    batch-size: 1.5k  newsgroups: "comp.*, !comp.a,
                                   @alt.*"
    distributions: !local  path-aliases: "b c"  min-size: 1  max-size: 2M
    hashfeed: 1/2,Q2-3/10_4,@1/3  article-timeout: 11  response-timeout: 12  close-period: 13
    initial-reconnect-time: 14  max-reconnect-time: 15  initial-connections: 3  max-connections: 4
    dynamic-method: 1  dynamic-backlog-low: 21  dynamic-backlog-high: 22.
    dynamic-backlog-filter: .5
    host-queue-highwater: 23  min-queue-connection: true  max-queue-size: 24  no-check-high: 26
    no-check-low: 25  no-check-filter: 27  drop-deferred: true  no-backlog: true
    backlog-feed-first: true  backlog-limit: 5000000000  backlog-factor: 2  max-rate: 1G
    zero-copy: false  delay: 31  max-age: 32  reservation-time: 33  tls-fingerprint: AB:)" +
                                        std::string(62, '0'));
  EXPECT_THAT(messages, IsEmpty());

  const LinkSettings link{.ip_name = "2001:db8::1",
                          .port = 433,
                          .bind4 = {true, "192.0.2.1"},
                          .bind6 = {true, "2001:db8::2"},
                          .username = "u",
                          .password = Secret("p"),
                          .headers_only = true,
                          .compress = true,
                          .tls = Tls::starttls,
                          .tls_ca_file = dir / "ca",
                          .tls_name = "n",
                          .tls_fingerprint = "\xab" + std::string(31, '\0'),
                          .tls_cert_file = dir / "cert",
                          .tls_key_file = dir / "key",
                          .batch_size = {1536}};
  const ChoiceSettings choice{{"comp.*", "!comp.a", "@alt.*"},
                              {"!local"},
                              {"b", "c"},
                              {1},
                              {2 * kMiB},
                              {{1, 1, 2}, {2, 3, 10, 4}, {1, 1, 3, 0, true}}};
  const PeerSettings expected{.name = "a",
                              .link = link,
                              .choice = choice,
                              .article_timeout = 11s,
                              .response_timeout = 12s,
                              .close_period = 13s,
                              .initial_reconnect_time = 14s,
                              .max_reconnect_time = 15s,
                              .reservation_time = 33s,
                              .initial_connections = 3,
                              .max_connections = 4,
                              .dynamic_method = DynamicMethod::by_rate,
                              .dynamic_backlog_low = 21,
                              .dynamic_backlog_high = 22,
                              .dynamic_backlog_filter = 0.5,
                              .host_queue_highwater = 23,
                              .min_queue_connection = true,
                              .max_queue_size = 24,
                              .no_check_high = 26,
                              .no_check_low = 25,
                              .no_check_filter = 27,
                              .drop_deferred = true,
                              .no_backlog = true,
                              .backlog_feed_first = true,
                              .backlog_limit = {5'000'000'000},
                              .backlog_trim_above = {10'000'000'000},
                              .max_rate = {1024 * kMiB},
                              .delay = 31s,
                              .max_age = 32s};
  EXPECT_TRUE(actual.link == link);
  EXPECT_TRUE(actual.choice == choice);
  EXPECT_TRUE(actual == expected);
}

TEST_F(Keys, EachProcessKeyReachesItsField) {
  const Settings s = settings(R"(
    debug-level: 2  debug-shrinking: true  log-time-format: "%H:%M"  gen-html: true
    connection-stats: true  fast-exit: true  initial-sleep: 1  stats-period: 2  stats-reset: 3
    backlog-newfile-period: 4  dns-retry: 5  dns-expire: 6  threads: 7  io-backend: EPOLL
    metrics-listen: [::1]:9119  max-article-size: 8K  pathhost: me.example  gather-time: 9)");
  EXPECT_THAT(messages, IsEmpty());
  EXPECT_TRUE(s.debug_shrinking && s.gen_html && s.connection_stats && s.fast_exit);
  EXPECT_THAT((std::vector{s.initial_sleep, s.stats_period, s.stats_reset, s.backlog_newfile_period,
                           s.dns_retry, s.dns_expire}),
              ElementsAre(1s, 2s, 3s, 4s, 5s, 6s));
  EXPECT_EQ(s.debug_level, 2);
  EXPECT_EQ(s.log_time_format, "%H:%M");
  EXPECT_EQ(s.threads, 7);
  EXPECT_EQ(s.gather_time, 9ms);
  EXPECT_EQ(s.io_backend, io::Backend::epoll);
  EXPECT_TRUE(s.metrics_listen == (ListenAddress{"::1", 9119}));
  EXPECT_EQ(s.max_article_size.bytes, 8192);
  EXPECT_EQ(s.pathhost, "me.example");
}

TEST_F(Keys, AnUnknownOneIsMatchedToTheNearest) {
  const std::pair<std::string, std::string> cases[] = {
      {"port", "port-number"},
      {"max_connections", "max-connections"},
      {"tsl", "tls"},
      {"pasword", "password"},
      {"user", "username"},
      {"IPNAME", "ip-name"},
      {"compression", "compress"},
      {"backlog-limit-high", "backlog-limit-highwater"},
      {"max-conn", "max-connections"},
      {"fingerprint", "tls-fingerprint"}};
  for (const auto& [typed, meant] : cases) {
    peer_with(typed + ": 1");
    EXPECT_THAT(messages, ElementsAre(HasSubstr("did you mean " + meant + " (")));
  }
  peer_with("zebra: 1");
  EXPECT_THAT(messages, ElementsAre("innfeed.conf:2: unknown key \"zebra\" is ignored"));
}

TEST_F(Keys, AMisplacedOneIsIgnoredAloud) {
  const Settings s = settings("ip-name: x\npeer a { threads: 2 }");
  EXPECT_EQ(s.threads, 1);
  EXPECT_EQ(s.peers.at(0)->link.ip_name, "a");
  EXPECT_THAT(messages, ElementsAre(HasSubstr(":1: ip-name is ignored here"),
                                    HasSubstr(":2: threads is ignored here")));
}

TEST_F(Keys, NumbersOutOfRangeAreMendedAsByInnfeed) {
  EXPECT_EQ(peer_with("max-queue-size: 0").max_queue_size, 1);
  EXPECT_THAT(messages, ElementsAre(HasSubstr(":2: max-queue-size must be at least 1, not 0")));
  EXPECT_EQ(peer_with("dynamic-method: 7").dynamic_method, DynamicMethod::combined);
  EXPECT_EQ(peer_with("article-timeout: -5").article_timeout, 0s);
  EXPECT_EQ(peer_with("close-period: 99999999999999999999").close_period, 2147483647s);
  EXPECT_EQ(peer_with("no-check-high: 120.0").no_check_high, 95);
  EXPECT_EQ(peer_with("no-check-high: 50.0").no_check_high, 95);
  EXPECT_EQ(peer_with("max-connections: 0").max_connections, 500);
  EXPECT_EQ(peer_with("initial-connections: 9").initial_connections, 2);
  EXPECT_EQ(peer_with("initial-reconnect-time: 9 max-reconnect-time: 3").max_reconnect_time, 9s);
  EXPECT_EQ(messages.size(), 1);
}

TEST_F(Keys, ABadValueStopsTheLoadOnlyWhereItWouldStopInnfeed) {
  EXPECT_EQ(error("max-connections: many"),
            "innfeed.conf:1: max-connections takes a whole number, not \"many\"");
  EXPECT_EQ(settings("stats-period: soon").stats_period, 600s);
  EXPECT_EQ(messages.size(), 1);

  const Configuration configuration = read("max-connections: 3 peer a { max-connections: many }");
  EXPECT_EQ(configuration.findings.first(Severity::error), nullptr);
  EXPECT_NE(configuration.findings.first(Severity::mistake), nullptr);
  EXPECT_EQ(configuration.settings.peers.at(0)->max_connections, 3);
}

TEST_F(Keys, WhatCannotWorkIsAnError) {
  const std::pair<std::string, std::string> cases[] = {
      {"tls: yes", "tls takes none, starttls or implicit"},
      {"max-rate: -1", "max-rate must be at least 0"},
      {"max-rate: nan", "max-rate takes a number of bytes"},
      {"max-size: 1e308G", "max-size"},
      {"delay: 1.5", "delay takes a whole number of seconds"},
      {"hashfeed: 3/2", "hashfeed takes"},
      {"hashfeed: 0/2", "hashfeed takes"},
      {"hashfeed: 1/2_13", "hashfeed takes"},
      {"hashfeed: @1/2_4", "hashfeed takes"},
      {"tls: implicit tls-fingerprint: abcd", "tls-fingerprint takes"},
      {"tls-ca-file: ca", "tls-ca-file needs \"tls: starttls\""},
      {"tls: implicit tls-key-file: key", "tls-key-file needs tls-cert-file"},
      {"transport: rnews", "needs either rnews-directory or rnews-command"},
      {"transport: rnews rnews-directory: d rnews-command: c", "needs either"},
      {"transport: rnews rnews-command: \"a 'b\"", "quotes in pairs"},
      {"rnews-directory: d", "rnews-directory needs \"transport: rnews\""},
      {"transport: rnews rnews-directory: d tls: implicit", "cannot work with"},
      {"transport: nntp-v2 tls: starttls", "cannot work with"},
      {"transport: nntp-v2 compress: true", "cannot work with"},
      {"transport: xbatch headers-only: true", "cannot work with"},
      {"min-size: 2 max-size: 1", "min-size is above max-size"},
      {"delay: 5 max-age: 5", "max-age must be longer than delay"},
      {"username: u password: p password-file: f", "not both"},
  };
  for (const auto& [keys, expected] : cases) {
    EXPECT_THAT(error("peer a {\n" + keys + "\n}"),
                AllOf(StartsWith("innfeed.conf:2: "), HasSubstr(expected)));
  }
  EXPECT_THAT(error("metrics-listen: 9119"), HasSubstr("an address and a port"));
  EXPECT_THAT(error("pathhost: a!b"), HasSubstr("pathhost takes"));
  EXPECT_THAT(error("tls: starttls peer a { transport: nntp-v2 }"), HasSubstr("cannot work"));
}

TEST_F(Keys, AnRnewsPeerLeavesTheNetworkDefaultsBehind) {
  const LinkSettings link = peer(R"(tls: implicit  compress: true  rnews-directory: out
      peer a { transport: rnews  rnews-command: "bin/put  'a b' '' $x;y" })")
                                .link;
  EXPECT_EQ(link.tls, Tls::none);
  EXPECT_FALSE(link.compress);
  EXPECT_EQ(link.rnews_directory, "");
  EXPECT_THAT(link.rnews_command, ElementsAre(dir / "bin/put", "a b", "", "$x;y"));
  EXPECT_EQ(peer("transport: rnews peer a { rnews-directory: d }").link.rnews_directory, dir / "d");
}

TEST_F(Keys, ImplicitTlsMovesOnlyTheDefaultPort) {
  EXPECT_EQ(peer_with("tls: implicit").link.port, 563);
  EXPECT_EQ(peer_with("tls: starttls").link.port, 119);
  EXPECT_EQ(peer("port-number: 433 peer a { tls: implicit }").link.port, 433);
}

TEST_F(Keys, ALoginIsNotInheritedExceptThroughAPasswordFile) {
  EXPECT_EQ(peer("username: u password: p peer a { }").link.username, "");
  EXPECT_EQ(messages.size(), 2);
  EXPECT_EQ(peer_with("username: u").link.username, "");
  EXPECT_THAT(messages, ElementsAre(HasSubstr("peer a will not log in")));

  dir.write("secret", "\xef\xbb\xbftwo words\r\nignored\r\n");
  const Settings s =
      settings("username: u password-file: secret peer a { } peer b { username: v password: own }");
  EXPECT_EQ(s.peers.at(0)->link.username, "u");
  EXPECT_EQ(s.peers.at(0)->link.password.reveal(), "two words");
  EXPECT_EQ(s.peers.at(1)->link.password.reveal(), "own");
  EXPECT_THAT(messages, IsEmpty());
}

TEST_F(Keys, BindAddressesFoldInForceIpv4AndInnConf) {
  use_inn("sourceaddress: 192.0.2.9\nsourceaddress6: \"2001:db8::9\"\n");
  EXPECT_EQ(peer_with("").link.bind4.address, "192.0.2.9");
  EXPECT_EQ(peer_with("").link.bind6.address, "2001:db8::9");
  EXPECT_EQ(peer_with("bindaddress: all").link.bind4.address, "");
  EXPECT_FALSE(peer_with("bindaddress: none").link.bind4.allowed);
  const LinkSettings forced = peer_with("bindaddress: none force-ipv4: true").link;
  EXPECT_TRUE(forced.bind4.allowed && !forced.bind6.allowed);
  const LinkSettings neither = peer_with("bindaddress: none bindaddress6: none").link;
  EXPECT_TRUE(neither.bind4.allowed && neither.bind6.allowed);
}

TEST_F(Keys, TheFactorBeatsTheHighwaterOnlyWhenWritten) {
  const auto trim_above = [&](const std::string& keys) {
    return peer_with("backlog-limit: 1000 " + keys).backlog_trim_above.bytes;
  };
  EXPECT_EQ(trim_above(""), 1100);
  EXPECT_EQ(trim_above("backlog-limit-highwater: 0"), 1100);
  EXPECT_EQ(trim_above("backlog-limit-highwater: 5000"), 5000);
  EXPECT_EQ(trim_above("backlog-limit-highwater: 500"), 1100);
  EXPECT_EQ(trim_above("backlog-limit-highwater: 5000 backlog-factor: 2.0"), 2000);
  options.drain_and_exit = true;
  EXPECT_EQ(trim_above(""), 0);
}

}  // namespace
}  // namespace ringfeed::config
