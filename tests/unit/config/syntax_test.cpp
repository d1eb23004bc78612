// The grammar, the forms that a file comes in, and what is said of a broken one.
#include <fmt/format.h>
#include <rapidcheck.h>
#include <sys/stat.h>

#include "tests/unit/config/fixture.h"

namespace ringfeed::config {
namespace {

using namespace std::string_literals;
using Syntax = Conf;

std::string repeat(std::string_view text, std::size_t times) {
  std::string all;
  while (times-- > 0) all += text;
  return all;
}

std::string widen(std::string_view latin1, std::size_t width, bool big_endian) {
  std::string wide;
  const std::string zeros(width - 1, '\0');
  for (const char c : latin1) wide += big_endian ? zeros + c : c + zeros;
  return wide;
}

TEST_F(Syntax, TheNearestBlockWinsWhateverTheOrder) {
  const Settings all = settings(R"(
    peer plain { }
    group outer {
      group inner {
        peer deep { }
        peer own { max-connections: 9 }
        port-number: 433
      }
      peer shallow { }
      max-connections: 7
    }
    max-connections: 5)");
  std::vector<std::string> seen;
  for (const auto& p : all.peers) {
    seen.push_back(fmt::format("{} {} {}", p->link.ip_name, p->max_connections, p->link.port));
  }
  EXPECT_THAT(seen, ElementsAre("plain 5 119", "deep 7 433", "own 9 433", "shallow 7 119"));
  EXPECT_THAT(messages, IsEmpty());
}

TEST_F(Syntax, EveryWayOfSavingOrTypingAFileReadsAlike) {
  const std::string clean = "# caf\xe9\npeer a {\n  port-number: 433\n  streaming: false\n}\n";
  const PeerSettings expected = peer(clean);
  ASSERT_EQ(expected.link.port, 433);
  for (const std::string& form : {
           "\xef\xbb\xbf" + clean,
           clean + "\x1a",
           "\xff\xfe" + widen(clean, 2, false),
           "\xfe\xff" + widen(clean, 2, true),
           widen(clean, 2, false),
           widen(clean, 2, true),
           "\xff\xfe\0\0"s + widen(clean, 4, false),
           "# x\r\n\r\npeer a {\r\n port-number: 433\r\n streaming: false\r\n}\r\n"s,
           "# x\rpeer a {\r port-number: 433\r streaming: false\r}"s,
           "peer a{port-number:433 streaming:false}"s,
           "group g{peer a{streaming: no port-number: 433}}"s,
           "PEER \"a\"\n{ Port-Number : \"433\" STREAMING:\n Off }"s,
           "peer a { port-number: '433' streaming: \"FALSE\" }"s,
           "peer a {\n\xc2\xa0\xc2\xa0port-number:\xc2\xa0+0433.0#x\n\tstreaming: 0\f}"s,
       }) {
    EXPECT_TRUE(peer(form) == expected) << form;
    EXPECT_THAT(messages, IsEmpty()) << form;
  }
}

TEST_F(Syntax, APasswordKeepsItsBytes) {
  const std::pair<std::string, std::string> cases[] = {
      {"007", "007"},
      {"1.50", "1.50"},
      {"TRUE", "TRUE"},
      {"a{b}", "a{b}"},
      {"}x", "}x"},
      {"a:b", "a:b"},
      {"'abc'", "abc"},
      {"abc'", "abc"},
      {"caf\xe9", "caf\xe9"},
      {"a\\b", "a\\b"},
      {"$INCLUDE", "$INCLUDE"},
      {R"(" a#\"\\\q\t")", " a#\"\\q\t"},
      {"\"a\\\nb\"", "ab"},
      {"\"a\\\r\nb\"", "ab"},
  };
  for (const auto& [is_written, meant] : cases) {
    EXPECT_EQ(peer_with("username: u password: " + is_written).link.password.reveal(), meant);
  }
  const std::string wide = widen("peer a { username: u password: caf\xe9 }", 2, false);
  EXPECT_EQ(peer(wide).link.password.reveal(), "caf\xc3\xa9");
}

TEST_F(Syntax, ACommentThatCutsAPasswordIsPointedOut) {
  EXPECT_EQ(peer_with("username: u password: ab#cd").link.password.reveal(), "ab");
  EXPECT_THAT(messages, ElementsAre(HasSubstr("password ends at the '#'")));
}

TEST_F(Syntax, ErrorsNameFileLineAndCause) {
  const std::pair<std::string, std::string> cases[] = {
      {"\npeer a {\n port-number: 1\n", "2: the block that opens here has no closing '}'"},
      {"peer a {\n}\n}", "3: '}' closes no block"},
      {"peer a { port-number: 1}\npeer b {", "2: the block that opens here"},
      {"peer a {\n ip-name:\n port-number: 1\n}", "2: ip-name has no value"},
      {"peer a {\n ip-name:\n}", "2: ip-name has no value"},
      {"pid-file:\npeer a { }", "1: pid-file has no value"},
      {"\r\n\r\nmax-connections 5\r\n", "3: expected ':' after max-connections"},
      {"max-connections = 5", "1: expected ':' after max-connections"},
      {"peer {\n}", "1: peer has no name"},
      {"group a b {\n}", "1: expected '{' after the group's name"},
      {"\nlog-file: \"x\n\n", "2: the quote that opens here is never closed"},
      {"log-file: \"x\npid-file: \"y\"\n", "1: is a quote missing? This string runs on to line 2"},
      {"log-file: my log", "1: stray text after the value of log-file"},
      {"a.b: 1", "1: a key starts with a letter"},
      {"threads: 1\nthreads: 2", "2: threads is already set at innfeed.conf:1"},
      {"group g { peer a { } }\ngroup h { peer a { } }",
       "2: peer a is already defined at innfeed.conf:1"},
      {"peer a.lock { }", "1: a peer's name cannot end in .lock"},
      {"\n$INCLUDE\n", "2: $INCLUDE names no file"},
      {"\n$INCLUDE gone", "2: cannot include gone: No such file"},
      {"\xff\xfe#\0\n\0\0\xd8x\0"s, "2: damaged UTF-16LE text"},
  };
  for (const auto& [text, expected] : cases) {
    EXPECT_THAT(error(text), StartsWith("innfeed.conf:" + expected)) << text;
  }
}

TEST_F(Syntax, NoMessageHoldsAPassword) {
  for (const std::string line :
       {"password hunter2", "password=hunter2", "password: my hunter2", "password: my hunter2: x",
        "password: \"hunter2", "password: a\"hunter2\"", "password: it's-hunter2",
        "password: \"hunter2\\n\"", "pasword: hunter2", "password: hunter2 password: hunter2",
        "password: : hunter2", "port-number: \"1\npassword: hunter2\nip-name: \"",
        "ip-name: \"a\npassword: \"hunter2\"", "hunter2", "deliver-password: a hunter2"}) {
    read("peer a {\nusername: u\n" + line + "\n}\n");
    EXPECT_THAT(messages, AllOf(Not(IsEmpty()), ::testing::Each(Not(HasSubstr("hunter2")))))
        << line;
  }
}

TEST_F(Syntax, TheExactSpellingOfAKeyBeatsAnother) {
  EXPECT_EQ(peer_with("Port-Number: 1\nport-number: 2").link.port, 2);
  EXPECT_THAT(messages, ElementsAre(StartsWith("innfeed.conf:2: Port-Number is ignored")));
  EXPECT_EQ(peer_with("port-number: 2\nPort-Number: 1").link.port, 2);
}

TEST_F(Syntax, PeersThatCouldNeverBeFedAreLeftOut) {
  const Settings all = settings("peer a { peer b { } }\npeer ../c { }\npeer 1234 { }");
  ASSERT_EQ(all.peers.size(), 2);
  EXPECT_EQ(all.peers[1]->name, "1234");
  EXPECT_THAT(messages, ElementsAre(HasSubstr(":1: this block is ignored"),
                                    HasSubstr(":2: this peer is ignored")));
}

TEST_F(Syntax, IncludesAreTextualAndStartFromTheIncludingFile) {
  dir.write("sub/open", "peer a {\n  $include \"the keys\"\n");
  dir.write("sub/the keys", "\xef\xbb\xbfport-number: 433\r\nprot: 1");
  EXPECT_EQ(peer("$INCLUDE sub/open\r\n}").link.port, 433);
  EXPECT_THAT(messages, ElementsAre(StartsWith("sub/the keys:2: unknown key")));
}

TEST_F(Syntax, IncludesAreAlsoFoundWhereInnfeedLooks) {
  dir.write("cwd/peers", "peer here { }");
  EXPECT_EQ(peer("$INCLUDE peers").name, "here");
  dir.write("peers", "peer beside { }");
  EXPECT_EQ(peer("$INCLUDE peers").name, "beside");
  EXPECT_THAT(messages, ElementsAre(HasSubstr("where innfeed would take cwd/peers")));
}

TEST_F(Syntax, IncludesGoTenDeep) {
  for (int i = 1; i <= 10; ++i) dir.write(std::to_string(i), fmt::format("$INCLUDE {}", i + 1));
  dir.write("11", "peer a { }");
  EXPECT_EQ(peer("$INCLUDE 2").name, "a");
  EXPECT_THAT(error("$INCLUDE 1"), StartsWith("10:1: $INCLUDE goes past the limit of 10"));
  EXPECT_THAT(error("$INCLUDE innfeed.conf"), HasSubstr("limit of 10"));
}

TEST_F(Syntax, GroupsGoSixtyFourDeep) {
  EXPECT_EQ(peer(repeat("group g {\n", 64) + "peer a { }" + repeat(" }", 64)).name, "a");
  EXPECT_EQ(error(repeat("group g {\n", 1000)),
            "innfeed.conf:65: nested past the limit of 64 groups");
  EXPECT_THAT(error(repeat("peer p {\n", 1000)), HasSubstr("limit of 64"));
}

TEST_F(Syntax, TheSizeLimitCoversAllFilesTogether) {
  EXPECT_THAT(error(std::string(16 * kMiB + 1, '#')), HasSubstr("limit of 16 MiB"));
  dir.write("big", std::string(kMiB, '#'));
  EXPECT_THAT(error(repeat("$INCLUDE big\n", 1000)),
              AllOf(HasSubstr(":16: "), HasSubstr("16 MiB")));
}

TEST_F(Syntax, AnIncludedPipeIsRefusedRatherThanWaitedFor) {
  ASSERT_EQ(::mkfifo((dir / "pipe").c_str(), 0600), 0);
  EXPECT_THAT(error("$INCLUDE pipe"), HasSubstr("is a pipe"));
}

TEST_F(Syntax, AFloodOfWarningsIsCutShort) {
  std::string text;
  for (int i = 0; i < 5000; ++i) text += fmt::format("key{}: 1\n", i);
  EXPECT_THAT(error(text + "threads: 0"), HasSubstr(":5001: threads must be at least 1"));
  EXPECT_LT(messages.size(), 110);
}

TEST_F(Syntax, ThousandsOfPeersLoad) {
  std::string text;
  for (int i = 1; i <= 3000; ++i) text += fmt::format("peer p{0} {{ port-number: {0} }}\n", i);
  const Settings all = settings(text);
  ASSERT_EQ(all.peers.size(), 3000);
  EXPECT_EQ(all.peers.back()->link.port, 3000);
}

TEST_F(Syntax, AnyQuotedTextSurvivesAnyLayout) {
  EXPECT_TRUE(rc::check([&] {
    const auto text = *rc::gen::container<std::string>(rc::gen::nonZero<char>());
    const auto gap = [] {
      return *rc::gen::element<std::string>("", " ", "\t", "\n", "\r\n", " # }\"\n");
    };
    std::string file = gap() + "log-time-format" + gap() + ":" + gap() + '"';
    for (const char c : text) {
      file += c == '\r' ? "\\r" : c == '"' || c == '\\' ? "\\"s + c : ""s + c;
    }
    file += '"' + gap() + "peer a" + gap() + "{" + gap() + "}" + gap();
    const Settings all = read(file).settings;
    RC_ASSERT(all.log_time_format == text);
    RC_ASSERT(all.peers.size() == 1U);
  }));
}

}  // namespace
}  // namespace ringfeed::config
