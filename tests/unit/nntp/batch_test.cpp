#include "tests/unit/nntp/conversation.h"

namespace ringfeed::nntp {
namespace {

using ::testing::HasSubstr;
using Cases = std::initializer_list<std::pair<std::string, std::string>>;

// kArticle in a batch: 29 bytes as they are, and as the text of the 1992 draft.
const std::string kEntry = "#! rnews 17\nSubject: s\n\n.dot\n";
const std::string kTextEntry = "#! rnews 17\r\nSubject: s\r\n\r\n..dot\r\n";

const std::string kLarge = "Subject: s\r\n\r\n" + std::string(2000, 'x') + "\r\n.\r\n";

class Xbatch : public ConversationTest {
 protected:
  Xbatch() { settings.transport = config::Transport::xbatch; }
  std::string announcement() {
    session->end_batch();
    return sent();
  }
};
INSTANTIATE_TEST_SUITE_P(Bytes, Xbatch, kDeliveries);

TEST_P(Xbatch, HoldsArticlesUntilTheEndOfTheBatch) {
  open();
  EXPECT_EQ(session->mode(), Mode::batch);
  EXPECT_EQ(announcement(), "");
  send(1);
  send(2);
  EXPECT_EQ(sent(), "");
  EXPECT_EQ(announcement(), "XBATCH 58\r\n");
  EXPECT_EQ(announcement(), "");
  EXPECT_EQ(response_to("339 go\r\n"), kEntry + kEntry);
  EXPECT_EQ(session->room(), 0U);
  EXPECT_EQ(events_from("239 thanks\r\n"), "1 accepted, 2 accepted");
  EXPECT_GT(session->room(), 0U);
  EXPECT_EQ(session->held(), 0U);
}

TEST_P(Xbatch, KeepsWhatDoesNotFitAndSendsALargeArticleAlone) {
  open();
  send(1);
  send(2, kLarge);
  EXPECT_EQ(session->room(), 0U);
  EXPECT_EQ(announcement(), "XBATCH 29\r\n");
  EXPECT_EQ(session->held(), 0U);
  EXPECT_EQ(response_to("339 go\r\n239 thanks\r\n"), kEntry);
  EXPECT_EQ(events(), "1 accepted");
  EXPECT_EQ(session->held(), 1U);
  EXPECT_EQ(announcement(), "XBATCH 2027\r\n");
}

TEST_P(Xbatch, HalvesABatchThatIsTooLargeAndBlamesOnlyALoneArticle) {
  open();
  for (int i = 1; i <= 4; ++i) send(i);
  EXPECT_EQ(announcement(), "XBATCH 116\r\n");
  EXPECT_EQ(response_to("501 too large\r\n"), "XBATCH 58\r\n");
  EXPECT_EQ(response_to("501 too large\r\n"), "XBATCH 29\r\n");
  EXPECT_EQ(events_from("501 too large\r\n"), "1 error");
  EXPECT_EQ(announcement(), "XBATCH 29\r\n");
}

TEST_P(Xbatch, UnderstandsFailures) {
  for (const auto& [replies, expected] :
       Cases{{"502 not enabled", "ended"},
             {"400 bye", "ended"},
             {"239 too soon", "1 error, 2 error, ended"},
             {"339 go\n436 no space\n436 really", "1 deferred, 2 deferred, ended"}}) {
    open();
    send(1);
    send(2);
    session->end_batch();
    EXPECT_EQ(events_from(replies + "\n"), expected) << replies;
  }
}

TEST_P(Xbatch, SplitsABatchThatFailsUntilTheBadArticleIsAlone) {
  open();
  for (int i = 1; i <= 4; ++i) send(i);
  EXPECT_EQ(announcement(), "XBATCH 116\r\n");
  for (const auto& [reply, expected] : Cases{{"403 choked", ""},
                                             {"239 ok", "1 accepted, 2 accepted"},
                                             {"403 choked", ""},
                                             {"403 choked", "3 error"},
                                             {"239 ok", "4 accepted"}}) {
    EXPECT_EQ(session->room(), 0U);
    session->end_batch();
    EXPECT_EQ(events_from("339 go\r\n" + reply + "\r\n"), expected);
  }
  EXPECT_GT(session->room(), 0U);
}

TEST_P(Xbatch, GivesUpSplittingAfterAFewRunsOfACommandThatAlwaysFails) {
  settings.transport = config::Transport::rnews;
  settings.rnews_command = {"false"};
  open();
  for (int i = 1; i <= 32; ++i) send(i);
  int runs = 0;
  for (; session->held() > 0 && runs < 100; ++runs) {
    session->end_batch();
    peer("339 go\r\n436 false exited with status 1\r\n");
  }
  EXPECT_EQ(runs, 11);
  EXPECT_THAT(events(), ::testing::MatchesRegex("([0-9]+ deferred, ){32}ended"));
}

TEST_P(Xbatch, ForRnewsNeedsOnlyTheGreeting) {
  settings.transport = config::Transport::rnews;
  settings.username = "fred";
  connect();
  EXPECT_EQ(response_to("200 local\r\n"), "");
  EXPECT_EQ(events(), "ready");
  send(1);
  EXPECT_EQ(announcement(), "XBATCH 29\r\n");
}

class V2 : public ConversationTest {
 protected:
  V2() { settings.transport = config::Transport::nntp_v2; }
  void greet() {
    connect();
    EXPECT_EQ(response_to("200-news server\r\n200 ready\r\n"), "VERSION 2 ringfeed\r\n");
  }
  std::string offer(int number, std::string_view article = kArticle) {
    send(number, article);
    session->end_batch();
    return sent();
  }
};
INSTANTIATE_TEST_SUITE_P(Bytes, V2, kDeliveries);

TEST_P(V2, OffersAListAndSendsWhatIsWanted) {
  greet();
  EXPECT_EQ(response_to("207 2 nntpd\r\n"), "OPTION BATCH=1000\r\n");
  EXPECT_EQ(events_from("204-FORMAT=CANONICAL-TEXT\r\n204 batch=200000\r\n"), "ready");
  send(1);
  send(2);
  EXPECT_EQ(offer(3), "IHAVE\r\n");
  EXPECT_EQ(response_to("090 debugging\r\n361 list\r\n"), "<1@x>\r\n<2@x>\r\n<3@x>\r\n.\r\n");
  EXPECT_EQ(response_to("265-list\r\n265 follows\r\n<3@x>\r\n<old@x>\r\n<1@x>\r\n.\r\n"),
            "BATCH\r\n");
  EXPECT_EQ(events(), "2 refused");
  EXPECT_EQ(response_to("363 go\r\n"), kTextEntry + kTextEntry + ".\r\n");
  EXPECT_EQ(events_from("263 thanks\r\n"), "1 accepted, 3 accepted");
}

TEST_P(V2, WhatFollowsALongBodyWaitsForIt) {
  open();
  // Of kArticle, 12 bytes are headers and 12 are body. Natively the body is "\n.dot\n.\n".
  const auto body = std::make_shared<spool::LongBody>(
      spool::LongBody{.header_bytes = 12, .wire_bytes = 12, .native_bytes = 8});
  session->send(Tag{1}, "<1@x>", SharedBytes::copy_of(kArticle.substr(0, 12)), body);
  offer(2);
  const std::string start = response_to("361 go\n265 list\n<1@x>\n<2@x>\n.\n363 go\n");
  EXPECT_TRUE(start.ends_with("Subject: s\r\n")) << start;
  ASSERT_TRUE(session->output().awaits_body());
  session->output().supply(SharedBytes::copy_of(kArticle.substr(12, 9)));
  EXPECT_TRUE((start + sent()).ends_with("BATCH\r\n" + kTextEntry + kTextEntry + ".\r\n"));
}

TEST_P(V2, TakesNothingMoreWhileTheWantedListArrives) {
  open();
  offer(1);
  EXPECT_EQ(response_to("361 list\r\n"), "<1@x>\r\n.\r\n");
  for (const std::string piece : {"265 follows\r\n", "<1@x>\r\n"}) {
    session->receive(piece);
    EXPECT_EQ(session->room(), 0U) << piece;
    EXPECT_EQ(session->held(), 0U) << piece;
    session->end_batch();
    EXPECT_EQ(sent(), "") << piece;
  }
  EXPECT_EQ(response_to(".\r\n"), "BATCH\r\n");
}

TEST_P(V2, SplitsABatchThatFails) {
  open();
  send(1);
  offer(2);
  EXPECT_EQ(events_from("361 go\n265 list\n<1@x>\n<2@x>\n.\n363 go\n463 garbled\n"), "");
  session->end_batch();
  EXPECT_EQ(events_from("361 go\n265 list\n<1@x>\n.\n363 go\n263 thanks\n"), "1 accepted");
  session->end_batch();
  EXPECT_EQ(events_from("361 go\n265 list\n<2@x>\n.\n363 go\n463 garbled\n"), "2 error");
}

TEST_P(V2, FallsBackToPlainIhave) {
  greet();
  EXPECT_EQ(response_to("500 what?\r\n"), "CAPABILITIES\r\n");
  EXPECT_EQ(events_from("101 list\r\nSTREAMING\r\n.\r\n"), "ready");
  EXPECT_EQ(session->mode(), Mode::ihave);
}

TEST_P(V2, FallsBackToPlainIhaveWithNoFurtherCommand) {
  connect({OptionalCommand::capabilities});
  EXPECT_EQ(events_from("200 hello\r\n500 what?\r\n"), "ready");
  EXPECT_EQ(session->mode(), Mode::ihave);
}

TEST_P(V2, OffersSinglyIfBatchesAreDeclined) {
  for (const std::string reply : {"204 BATCH=OFF", "204 BATCH=UNIMPLEMENTED", "500 what?"}) {
    greet();
    peer("207 2\r\n" + reply + "\r\n");
    EXPECT_EQ(events(), "ready");
    sent();
    EXPECT_EQ(offer(1), "IHAVE <1@x>\r\n");
    EXPECT_EQ(events_from("438 ask again\r\n"), "1 deferred");
  }
}

TEST_P(V2, ObeysASmallerLimit) {
  greet();
  peer("207 2\r\n204 BATCH=60\r\n");
  sent();
  send(1);
  EXPECT_EQ(offer(2), "IHAVE\r\n");
  EXPECT_EQ(response_to("361 list\r\n"), "<1@x>\r\n.\r\n");
  EXPECT_EQ(response_to("265 none\r\n.\r\n"), "");
  EXPECT_EQ(session->held(), 1U);
}

TEST_P(V2, TurnsBatchingOffForALargeArticle) {
  open();
  EXPECT_EQ(offer(1, kLarge), "OPTION BATCH=OFF\r\n");
  EXPECT_EQ(response_to("204 BATCH=OFF\r\n"), "IHAVE <1@x>\r\n");
  EXPECT_EQ(response_to("335 go\r\n"), kLarge);
  EXPECT_EQ(events_from("235 thanks\r\n"), "1 accepted");
  EXPECT_EQ(offer(2), "OPTION BATCH=1000\r\n");
  EXPECT_EQ(response_to("204 BATCH=1000\r\n"), "IHAVE\r\n");
}

TEST_P(V2, LogsInWhenAskedAndRepeatsTheCommand) {
  settings.username = "fred";
  settings.password = config::Secret("Sesame");
  for (const std::string reply : {"250 ok", "455 Sesame is wrong"}) {
    open();
    offer(1);
    EXPECT_EQ(response_to("451 SIMPLE\r\n"), "AUTHINFO SIMPLE\r\n");
    EXPECT_EQ(response_to("350 go\r\n"), "fred Sesame\r\n");
    EXPECT_EQ(response_to(reply + "\r\n"), reply == "250 ok" ? "IHAVE\r\n" : "");
    EXPECT_EQ(events_from("450 again\r\n"), "ended");
  }
  EXPECT_THAT(reason, HasSubstr("455 *** is wrong"));
}

TEST_P(V2, UnderstandsFailures) {
  const std::string sent_batch = "361 go\n265 list\n<1@x>\n.\n363 go\n";
  for (const auto& [replies, expected] : Cases{{"438 not now", "1 deferred"},
                                               {"439 not now", "ended"},
                                               {"450 who?", "ended"},
                                               {"567 no option", "ended"},
                                               {"361-go\n263 eh", "1 error, ended"},
                                               {sent_batch + "463 garbled", "1 error"},
                                               {sent_batch + "400 bye", "ended"}}) {
    open();
    offer(1);
    EXPECT_EQ(events_from(replies + "\n"), expected) << replies;
  }
}

}  // namespace
}  // namespace ringfeed::nntp
