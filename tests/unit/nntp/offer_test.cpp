#include <rapidcheck.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "tests/unit/nntp/conversation.h"
#include "tests/unit/nntp/erratic_caller.h"

namespace ringfeed::nntp {
namespace {

using Cases = std::initializer_list<std::pair<std::string, std::string>>;

class Streaming : public ConversationTest {};
INSTANTIATE_TEST_SUITE_P(Bytes, Streaming, kDeliveries);

TEST_P(Streaming, PipelinesBothCommands) {
  open();
  ask(1);
  send(2);
  ask(3);
  EXPECT_EQ(sent(),
            "CHECK <1@x>\r\nTAKETHIS <2@x>\r\n" + std::string(kArticle) + "CHECK <3@x>\r\n");
  EXPECT_EQ(events_from("238 <1@x>\r\n239 <2@x>\r\n438 <3@x> seen it\r\n"),
            "1 wanted, 2 accepted, 3 refused");
  EXPECT_EQ(last_reply, "438 <3@x> seen it");
}

TEST_P(Streaming, UnderstandsRepliesToCheck) {
  for (const auto& [reply, expected] : Cases{{"238", "1 wanted"},
                                             {"  238-<1@x>", "1 wanted"},
                                             {"111 remark\n\n238 <1@x>", "1 wanted"},
                                             {"431 <1@x>", "1 deferred"},
                                             {"439 <1@x>", "1 refused"},
                                             {"501 syntax", "1 error"},
                                             {"503 <1@x> oops", "1 error"},
                                             {"503 <news@x> is away", "1 error"},
                                             {"502 no", "1 error, ended"},
                                             {"239 <1@x>", "1 error, ended"},
                                             {"438 <9@x>", "1 error, ended"},
                                             {"438 <1@X>", "1 error, ended"},
                                             {"rubbish", "1 error, ended"},
                                             {"400 <9@x> bye", "ended"},
                                             {"480 who?", "ended"}}) {
    open();
    ask(1);
    ask(2);
    EXPECT_EQ(events_from(reply + "\n"), expected) << reply;
  }
}

TEST_P(Streaming, UnderstandsRepliesToTakethis) {
  for (const auto& [reply, expected] : Cases{{"239 thanks", "1 accepted"},
                                             {"439 <1@x>: old", "1 rejected"},
                                             {"431 <1@x>", "1 deferred"},
                                             {"436 later", "1 deferred"},
                                             {"438 <1@x>", "1 refused"},
                                             {"500 what?\r\n500 what?", "1 error, ended"},
                                             {"403 fault", "1 error, ended"},
                                             {"238 <1@x>", "1 error, ended"},
                                             {std::string(5000, '4'), "1 error, ended"},
                                             {"400 paused", "ended"},
                                             {"480 <1@x>", "ended"}}) {
    open();
    send(1);
    send(2);
    EXPECT_EQ(events_from(reply + "\r\n"), expected) << reply;
  }
}

TEST_P(Streaming, NamesTheLikelyCause) {
  open();
  ask(1);
  peer("480 who?\r\n");
  EXPECT_EQ(reason, "reply to CHECK: 480 who? (the peer wants a login; set username and password)");
}

TEST_P(Streaming, EndsOnAReplyToNothing) {
  open();
  send(1);
  EXPECT_EQ(events_from("439 <1@x>\r\n439 <1@x>\r\n"), "1 rejected, ended");
  EXPECT_EQ(session->room(), 0U);
}

TEST_P(Streaming, TellsTwoOffersOfOneIdApartByTheCode) {
  open();
  ask(1);
  session->send(Tag{2}, "<1@x>", SharedBytes::copy_of(kArticle));
  EXPECT_EQ(events_from("239 <1@x>\r\n438 <1@x>\r\n"), "2 accepted, 1 refused");
}

TEST_P(Streaming, DoesNotGuessOnceTheOrderIsInDoubt) {
  for (const auto& [first, expected] : Cases{{"239 <2@x>", "2 accepted, 1 error, ended"},
                                             {"111 perhaps the answer", "1 error, ended"}}) {
    open();
    for (int i = 1; i <= 3; ++i) send(i);
    EXPECT_EQ(events_from(first + "\r\n239 thanks\r\n"), expected);
  }
}

TEST_P(Streaming, TellsAContinuedReplyFromTheNext) {
  open();
  for (int i = 1; i <= 4; ++i) ask(i);
  EXPECT_EQ(events_from("438-<1@x> seen\r\n438 long ago\r\n"), "1 refused");
  EXPECT_EQ(events_from("438-<2@x>\r\n438-<3@x>\r\n438-no\r\n"), "2 refused, 3 refused, 4 refused");
}

TEST_P(Streaming, FinishesALargeBodyUncopiedAfterAnEarlyRejection) {
  open();
  const std::string text = std::string(100'000, 'x') + "\r\n.\r\n";
  const SharedBytes article = SharedBytes::copy_of(text);
  session->send(Tag{1}, "<1@x>", article);
  outbox.consume(outbox.front().size());
  EXPECT_EQ(static_cast<const void*>(outbox.front().data()), article.view().data());
  EXPECT_EQ(events_from("439 <1@x> too big\r\n"), "1 rejected");
  ask(2);
  EXPECT_TRUE(sent() == text + "CHECK <2@x>\r\n");
}

TEST(ForgottenCommand, EndsABusySession) {
  Conversation talk;
  talk.open();
  talk.ask(1);
  int answered = 0;
  for (; talk.reason.empty() && answered < 200'000; ++answered) {
    talk.session->ask(Tag{2}, "<2@x>");
    talk.session->receive("438 <2@x>\r\n");
  }
  EXPECT_EQ(answered, 100'001);
}

class Ihave : public ConversationTest {
 protected:
  Ihave() { settings.streaming = false; }
};
INSTANTIATE_TEST_SUITE_P(Bytes, Ihave, kDeliveries);

TEST_P(Ihave, GoesInLockStep) {
  open();
  send(1);
  EXPECT_EQ(sent(), "IHAVE <1@x>\r\n");
  EXPECT_EQ(response_to("335 <CR-LF>.<CR-LF> ends it\r\n"), kArticle);
  EXPECT_EQ(session->room(), 0U);
  EXPECT_EQ(events_from("235 thanks\r\n"), "1 accepted");
  EXPECT_EQ(session->room(), 1U);
}

TEST_P(Ihave, UnderstandsReplies) {
  for (const auto& [replies, expected] : Cases{{"435 no", "1 refused"},
                                               {"436 later", "1 deferred"},
                                               {"501 bad id", "1 error"},
                                               {"235 out of turn", "1 error, ended"},
                                               {"437 out of turn", "1 error, ended"},
                                               {"435 <9@x>", "1 refused"},
                                               {"335 <news@x> says go\n235 <news@x>", "1 accepted"},
                                               {"335 go\n437 <news@x> says no", "1 rejected"},
                                               {"480 who?", "ended"},
                                               {"335 go\n435 seen", "1 refused"},
                                               {"335 go\n436 later", "1 deferred"},
                                               {"335 go\n437 bad", "1 rejected"},
                                               {"335 go\n335 go", "1 error, ended"},
                                               {"335 go\n400 bye", "ended"},
                                               {"435 no\n436 again", "1 refused, ended"}}) {
    open();
    send(1);
    EXPECT_EQ(events_from(replies + "\n"), expected) << replies;
  }
}

TEST_P(Ihave, LearnsThatAHyphenIsOnlyASeparator) {
  connect();
  EXPECT_EQ(events_from("200-hello\r\n500-what?\r\n"), "ready");
  for (const int number : {1, 2}) {
    send(number);
    EXPECT_EQ(events_from("435-no\r\n"), std::to_string(number) + " refused");
  }
}

TEST(Property, RepliesInAnyOrderAndAnyPiecesReachTheirOwnOffers) {
  EXPECT_TRUE(rc::check([](std::uint32_t seed, std::uint8_t count) {
    std::minstd_rand random(seed);
    std::vector<int> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    Conversation talk;
    talk.open();
    for (const int number : numbers) number % 2 == 0 ? talk.ask(number) : talk.send(number);

    std::shuffle(numbers.begin(), numbers.end(), random);
    std::string replies;
    std::string expected;
    for (const int number : numbers) {
      constexpr std::array kCodes = {"238 ", "239 ", "438 ", "439 "};
      constexpr std::array kVerdicts = {" wanted", " accepted", " refused", " rejected"};
      const std::size_t kind = number % 2 + 2 * (random() % 2);
      replies += kCodes.at(kind) + id_of(number) + (random() % 2 == 0 ? "\r\n" : " text\n");
      expected += (expected.empty() ? "" : ", ") + std::to_string(number) + kVerdicts.at(kind);
    }
    for (std::size_t at = 0, size = 0; at < replies.size(); at += size) {
      size = 1 + random() % 40;
      talk.peer(replies.substr(at, size));
    }
    RC_ASSERT(talk.events() == expected);
  }));
}

// The peer mostly gives a proper answer to the last command, so that sessions get far.
TEST(Property, NoRunOfRepliesBreaksTheContractOfAnyTransport) {
  std::size_t answers = 0;
  EXPECT_TRUE(rc::check([&](std::uint32_t seed) {
    std::minstd_rand random(seed);
    for (int round = 0; round < 40; ++round) {
      ErraticCaller caller(random() % 256);
      caller.receive("200 hello\r\n");
      for (int i = 0; i < 60 && !caller.ended(); ++i) {
        caller.act(random() % 256);
        const bool is_odd = random() % 8 == 0;
        caller.receive(is_odd ? std::to_string(90 + random() % 520) + (random() % 4 ? "\n" : "-\n")
                              : caller.proper_reply());
      }
      answers += caller.answers();
    }
  }));
  EXPECT_GT(answers, 1000U);
}

}  // namespace
}  // namespace ringfeed::nntp
