#include "feeder/nntp/reply.h"
#include "feeder/nntp/reply_table.h"
#include "tests/unit/nntp/conversation.h"

namespace ringfeed::nntp {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

TEST(Reply, IsSplitIntoCodeAndMessageId) {
  struct Case {
    std::string_view line;
    int code;
    std::string_view id;
  };
  for (const Case& expected : std::initializer_list<Case>{{"238 <a@b>", 238, "<a@b>"},
                                                          {" \t238  <a@b> send it ", 238, "<a@b>"},
                                                          {"238-<a@b>", 238, "<a@b>"},
                                                          {"238\t<a@b>\tok", 238, "<a@b>"},
                                                          {"439 <a@b>: old", 439, "<a@b>"},
                                                          {"439 <a>b@c>", 439, "<a>b@c>"},
                                                          {"439 <cut@sh", 439, "<cut@sh"},
                                                          {"439 not <a@b>", 439, ""},
                                                          {"239", 239, ""},
                                                          {"090 debug", 90, ""},
                                                          {"23", kNoCode, ""},
                                                          {"2380 <a@b>", kNoCode, ""},
                                                          {"-38 <a@b>", kNoCode, ""},
                                                          {"", kNoCode, ""}}) {
    const Reply reply = parse_reply(expected.line);
    EXPECT_EQ(reply.code, expected.code) << expected.line;
    EXPECT_EQ(reply.message_id(), expected.id) << expected.line;
  }
}

TEST(LineReader, FindsTheLineWhereverItIsSplitAndLeavesTheTail) {
  for (const std::string input : {"200 ok\r\ntail", "200 ok\ntail"}) {
    for (std::size_t cut = 0; cut <= input.find('\n'); ++cut) {
      LineReader reader;
      std::string_view line;
      std::string_view bytes = std::string_view(input).substr(0, cut);
      EXPECT_EQ(reader.next(bytes, line), LineReader::LineStatus::incomplete);
      bytes = std::string_view(input).substr(cut);
      ASSERT_EQ(reader.next(bytes, line), LineReader::LineStatus::complete);
      EXPECT_EQ(line, "200 ok");
      EXPECT_EQ(bytes, "tail");
    }
  }
}

TEST(Outcomes, OnlyTheProperCodeAcceptsAndOnlyAKnownOneLetsAnArticleGo) {
  for (int number = 0; number <= static_cast<int>(Command::quit); ++number) {
    const auto command = static_cast<Command>(number);
    const int proper = command == Command::takethis || command == Command::xbatch_data ? 239
                       : command == Command::ihave_article                             ? 235
                       : command == Command::batch_data                                ? 263
                                                                                       : -1;
    for (int code = 0; code <= kNoCode; ++code) {
      const Meaning meaning = meaning_of(command, code);
      ASSERT_EQ(meaning == Outcome::accepted, code == proper) << name_of(command) << code;
      if (meaning == Outcome::refused || meaning == Outcome::rejected) {
        EXPECT_THAT(code, ::testing::AnyOf(435, 437, 438, 439));
      }
    }
  }
}

class Handshake : public ConversationTest {
 protected:
  void use_login() {
    settings.username = "fred";
    settings.password = config::Secret("Sesame");
  }
  void greet() {
    connect();
    EXPECT_EQ(sent(), "");
    EXPECT_EQ(response_to("200 hello\r\n"), "CAPABILITIES\r\n");
  }
};

INSTANTIATE_TEST_SUITE_P(Bytes, Handshake, kDeliveries);

TEST_P(Handshake, StreamsAtOnceIfListed) {
  greet();
  EXPECT_EQ(response_to("101 list\r\nVERSION 2\r\nstreaming\r\n..odd\r\n.\r\n"), "");
  EXPECT_EQ(events(), "ready");
  EXPECT_EQ(session->mode(), Mode::streaming);
  EXPECT_EQ(capabilities, "VERSION 2\nstreaming\n.odd\n");
}

TEST_P(Handshake, FallsBackToModeStreamAndThenIhave) {
  for (const std::string reply : {"203 ok", "500 what?", "501 no", "480 who?", "200 eh"}) {
    greet();
    EXPECT_EQ(response_to("500 what?\n"), "MODE STREAM\r\n");
    EXPECT_EQ(events_from(reply + "\n"), "ready");
    EXPECT_EQ(session->mode(), reply == "203 ok" ? Mode::streaming : Mode::ihave);
  }
}

TEST_P(Handshake, ObeysStreamingOff) {
  settings.streaming = false;
  open();
  EXPECT_EQ(session->mode(), Mode::ihave);
}

TEST_P(Handshake, EndsOnABadGreeting) {
  for (const std::string greeting : {"400 throttled", "502 no", "SSH-2.0-OpenSSH", "220 ESMTP"}) {
    connect();
    EXPECT_EQ(response_to(greeting + "\r\n200 hello\r\n"), "");
    EXPECT_EQ(events(), "ended");
    EXPECT_THAT(reason, HasSubstr("greeting: " + greeting));
  }
}

TEST_P(Handshake, ReadsAGreetingOfSeveralLines) {
  connect();
  EXPECT_EQ(response_to("200-one\r\n200-two\r\n200 three\r\n"), "CAPABILITIES\r\n");
  EXPECT_EQ(response_to("101-list\r\n101 follows\r\nSTREAMING\r\n.\r\n"), "");
  EXPECT_EQ(events(), "ready");
  EXPECT_EQ(capabilities, "STREAMING\n");
}

TEST_P(Handshake, TakesEveryStepInOrder) {
  use_login();
  settings.tls = config::Tls::starttls;
  settings.compress = settings.headers_only = true;
  greet();
  EXPECT_EQ(response_to("101 list\r\nSTARTTLS\r\n.\r\n"), "STARTTLS\r\n");
  EXPECT_EQ(response_to("382 go\r\n"), "");
  EXPECT_EQ(events(), "tls");
  session->secured();
  EXPECT_EQ(sent(), "CAPABILITIES\r\n");
  EXPECT_EQ(response_to("101 list\r\nAUTHINFO USER\r\n.\r\n"), "AUTHINFO USER fred\r\n");
  EXPECT_EQ(response_to("381 more\r\n"), "AUTHINFO PASS Sesame\r\n");
  EXPECT_EQ(response_to("281 ok\r\n"), "CAPABILITIES\r\n");
  EXPECT_EQ(response_to("101 list\r\nCOMPRESS LZ4 DEFLATE\r\n.\r\n"), "COMPRESS DEFLATE\r\n");
  EXPECT_EQ(response_to("206 on\r\n"), "MODE HEADFEED\r\n");
  EXPECT_EQ(events(), "deflate");
  EXPECT_EQ(response_to("250 ok\r\n"), "MODE STREAM\r\n");
  EXPECT_EQ(events_from("203 ok\r\n"), "ready");
}

TEST_P(Handshake, SendsNothingMoreIfStarttlsFails) {
  use_login();
  settings.tls = config::Tls::starttls;
  for (const std::string reply : {"580 no", "502 no", "401 MODE-READER", "200 ok", "281 ok"}) {
    greet();
    EXPECT_EQ(response_to("500 what?\r\n"), "STARTTLS\r\n");
    EXPECT_EQ(response_to(reply + "\r\n"), "");
    EXPECT_EQ(events(), "ended");
    EXPECT_THAT(reason, HasSubstr("STARTTLS: " + reply));
  }
}

TEST_P(Handshake, BelievesNothingThatCameInTheClear) {
  settings.tls = config::Tls::starttls;
  greet();
  peer("101 list\r\nSTARTTLS\r\nSTREAMING\r\n.\r\n382 go\r\n101 list\r\nSTREAMING\r\n.\r\n10");
  EXPECT_EQ(events(), "tls");
  sent();
  session->secured();
  EXPECT_EQ(response_to("500 what?\r\n"), "CAPABILITIES\r\nMODE STREAM\r\n");
}

TEST_P(Handshake, PassesOnWhatFollowsThe206) {
  settings.compress = true;
  greet();
  EXPECT_EQ(response_to("101 list\r\nSTREAMING\r\nCOMPRESS DEFLATE\r\n.\r\n"),
            "COMPRESS DEFLATE\r\n");
  session->receive("206 on\r\n400 \x01\r\n\x02");
  EXPECT_EQ(events(), "deflate, ready");
  EXPECT_EQ(compressed, "400 \x01\r\n\x02");
}

TEST_P(Handshake, DoesWithoutCompression) {
  settings.compress = true;
  open();
  greet();
  EXPECT_EQ(events_from("101 list\r\nSTREAMING\r\nCOMPRESS DEFLATE\r\n.\r\n403 no\r\n"), "ready");
}

TEST_P(Handshake, NeverOffersBareHeadersToAnOrdinaryPeer) {
  settings.headers_only = true;
  greet();
  EXPECT_EQ(events_from("500 what?\r\n501 no such mode\r\n"), "ended");
  EXPECT_THAT(reason, HasSubstr("headers-only"));
}

TEST_P(Handshake, KeepsThePasswordBackIfNoneIsNeeded) {
  use_login();
  for (const std::string reply :
       {"502 not needed\r\n", "281 ok\r\n101 list\r\nSTREAMING\r\n.\r\n"}) {
    greet();
    EXPECT_THAT(response_to("101 list\r\nSTREAMING\r\n.\r\n" + reply), Not(HasSubstr("PASS")));
    EXPECT_EQ(events(), "ready");
  }
}

TEST_P(Handshake, NeverRepeatsAnEchoedPassword) {
  use_login();
  greet();
  EXPECT_EQ(events_from("500 eh\r\n381 more\r\n481 Sesame? SESAME!\x1b[2J\r\n"), "ended");
  EXPECT_THAT(reason, HasSubstr("481 ***? ***!\\x1b[2J"));

  greet();
  peer("500 eh\r\n381 more\r\n281 ok\r\n101 list\r\nSTREAMING\r\nX Sesame\r\n.\r\n");
  EXPECT_EQ(capabilities, "STREAMING\nX ***\n");
  send(1);
  peer("439 <1@x> Sesame\r\n");
  EXPECT_EQ(last_reply, "439 <1@x> ***");
}

TEST_P(Handshake, RefusesAPasswordThatWouldBecomeACommand) {
  use_login();
  settings.password = config::Secret("a\r\nQUIT");
  greet();
  EXPECT_EQ(response_to("500 what?\r\n"), "");
  EXPECT_EQ(events(), "ended");
}

TEST_P(Handshake, SendsNoLoginCommandOfOver512Bytes) {
  settings.username = std::string(496, 'u');
  settings.password = config::Secret(std::string(496, 'p'));
  greet();
  EXPECT_EQ(response_to("500 what?\r\n").size(), 512U);
  EXPECT_EQ(response_to("381 more\r\n").size(), 512U);

  settings.password = config::Secret(std::string(497, 'p'));
  greet();
  EXPECT_EQ(response_to("500 what?\r\n381 more\r\n"), "");
  EXPECT_THAT(reason, HasSubstr("the password has 497 bytes"));

  use_login();
  settings.username = std::string(497, 'u');
  greet();
  EXPECT_EQ(response_to("500 what?\r\n"), "");
  EXPECT_THAT(reason, HasSubstr("the username has 497 bytes"));
}

TEST_P(Handshake, TriesNoLoginIfAuthinfoIsListedWithNoArgument) {
  use_login();
  for (const std::string line : {"AUTHINFO", "authinfo \t"}) {
    greet();
    EXPECT_EQ(response_to("101 list\r\n" + line + "\r\nSTREAMING\r\n.\r\n"), "");
    EXPECT_EQ(events(), "ready");
    ask(1);
    EXPECT_EQ(events_from("480 who?\r\n"), "ended");
    EXPECT_THAT(reason, HasSubstr("allows none"));
  }
  for (const std::string line : {"IHAVE", "AUTHINFO SASL", "AUTHINFO SASL USER"}) {
    greet();
    EXPECT_EQ(response_to("101 list\r\n" + line + "\r\n.\r\n"), "AUTHINFO USER fred\r\n");
  }
}

TEST_P(Handshake, TakesALineOf4KiBAndNoMore) {
  connect();
  EXPECT_EQ(response_to("200 " + std::string(kLineLimit - 6, 'x') + "\r\n"), "CAPABILITIES\r\n");
  connect();
  EXPECT_EQ(events_from("200 " + std::string(kLineLimit - 4, 'x')), "ended");
  EXPECT_THAT(reason, HasSubstr("4 KiB"));
}

TEST_P(Handshake, StopsAnEndlessListOrEndlessRemarks) {
  for (const std::string start : {"101 list\r\n", ""}) {
    greet();
    peer(start);
    const std::string line = "199 " + std::string(1018, 'x') + "\r\n";
    for (int i = 0; i < 1023; ++i) session->receive(line);
    EXPECT_EQ(events(), "");
    EXPECT_EQ(events_from(line + line), "ended");
    EXPECT_THAT(reason, HasSubstr("1 MiB"));
  }
}

TEST_P(Handshake, QuitsWithNoReason) {
  open();
  session->quit();
  EXPECT_EQ(sent(), "QUIT\r\n");
  EXPECT_EQ(events_from("205 bye\r\n400 and again\r\n"), "ended");
  EXPECT_EQ(reason, "");
}

}  // namespace
}  // namespace ringfeed::nntp
