#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "feeder/import/article/date.h"
#include "feeder/import/relay.h"

namespace ringfeed::importer {
namespace {

Result<RelayedArticle> repaired(const std::string& headers) {
  const std::string text = "Newsgroups: a.b\nDate: 4 Mar 96 10:00 GMT\n" + headers;
  return relay({.text = text}, "", Instant(1'000'000'000s), Repair::yes);
}

std::string repaired_id(const std::string& headers, const std::string& body = "Body\n") {
  return std::string(repaired(headers + "\n" + body)->message_id);
}

TEST(Repair, DatesKeepTheirLocalTimeAndZone) {
  const std::pair<const char*, const char*> cases[] = {
      {"Friday, 19-Nov-82 16:14:55 EST", "Fri, 19 Nov 1982 16:14:55 -0500"},
      {"Wed Jan 19 07:05:51 1983", "Wed, 19 Jan 1983 07:05:51 -0000"},
      {"Wed Jan 19 07:05:51 GMT 1983", "Wed, 19 Jan 1983 07:05:51 +0000"},
      {"1996/03/04", "Mon, 04 Mar 1996 00:00:00 -0000"},
      {"1996-03-04T10:00:00+05:30", "Mon, 04 Mar 1996 10:00:00 +0530"},
      {"March 4, 1996 1:05 PM", "Mon, 04 Mar 1996 13:05:00 -0000"}};
  for (const auto& [old, current] : cases) {
    EXPECT_FALSE(innd_reads_date(old)) << old;
    EXPECT_EQ(format_date(parse_written_date(old).value()), current);
  }
  EXPECT_FALSE(parse_written_date("03/04/96"));
}

// A server that has these articles from an earlier run must see the same ids again.
TEST(Repair, MadeIdsNeverChange) {
  EXPECT_EQ(repaired_id("From: a!b!joe\n"), "<fd92ef472da677f82936a24537c676e7@ringfeed.invalid>");
  EXPECT_EQ(repaired_id("Message-ID: <a..b@c>\n"),
            "<eca13d22323e65aa263bb75f47d71933@ringfeed.invalid>");
  EXPECT_EQ(repaired_id("Article-I.D.: eagle.642\n"), "<642@eagle.UUCP>");
}

TEST(Repair, MadeIdsTellArticlesApartButNotTheirCopies) {
  EXPECT_EQ(repaired_id("From: a!b!joe\n"), repaired_id("From: x!a!b!joe\n"));
  EXPECT_NE(repaired_id("From: a!b!joe\n"), repaired_id("From: a!b!joe\n", "Other\n"));
  EXPECT_EQ(repaired_id("Message-ID: <a@b>#1/2\n"), "<a@b>");
  EXPECT_NE(repaired_id("Message-ID: <a@b>#2/2\n"), "<a@b>");
}

TEST(Repair, TextThatMayBeTheBodyIsNotMadeAHeader) {
  const auto article = repaired("Message-ID: <a@b>\nHello, there\n");
  EXPECT_THAT(std::string(article->wire.view()),
              ::testing::EndsWith("<a@b>\r\nHello, there\r\n.\r\n"));
  EXPECT_TRUE(article->flaws.has(Flaw::no_empty_line));
  EXPECT_TRUE(repaired("Message-ID: <a@b>\n")->repaired.has(Flaw::no_empty_line));
}

}  // namespace
}  // namespace ringfeed::importer
