// Finding the articles of an mbox, whoever wrote it.
#include <gmock/gmock.h>

#include "tests/unit/import/samples.h"

namespace ringfeed::importer {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

const std::string kDated = "From joe@example Mon Mar  4 10:00:00 1996\n";
const std::string kNumbered = "From -8512345678901234567\n";

std::string with_body(const std::string& body) { return "Path: a\n b\nSubject: c\n\n" + body; }

std::string mbox_of(const std::string& separator, const Texts& articles) {
  std::string mbox;
  for (const std::string& text : articles) mbox += separator + text + "\n";
  return mbox;
}

TEST(Mbox, ReadsEverySeparatorAndLineEnd) {
  const Texts articles{with_body("One\n\n"), with_body(""),
                       with_body(std::string(70'000, 'x') + "\n")};
  for (const std::string& separator : Texts{
           kDated, kNumbered, "From 7\n", "From - Mon Mar 04 10:00 +0000 1996\n", "From news\n"}) {
    const Collected collected = read("\xef\xbb\xbf\n" + mbox_of(separator, articles));
    EXPECT_EQ(collected.articles, articles) << separator;
    EXPECT_THAT(collected.faults, IsEmpty());
  }
  EXPECT_THAT(read(with_crlf(mbox_of(kDated, {articles[0], articles[1]}))).articles,
              ElementsAre(with_crlf(articles[0]), with_crlf(articles[1])));
}

TEST(Mbox, NeedsNoEmptyLineBetweenArticles) {
  const Texts articles{with_body("One\n"), with_body("")};
  EXPECT_EQ(read(kDated + articles[0] + kDated + articles[1]).articles, articles);
}

TEST(Mbox, UndoesQuoting) {
  EXPECT_THAT(read(kDated + with_body(">From a\n>>From b\n> From c\n>From: d\n")).articles,
              ElementsAre(with_body("From a\n>From b\n> From c\n>From: d\n")));
}

TEST(Mbox, KeepsTheBodiesOfAWriterThatDoesNotQuote) {
  const Texts articles{with_body("\nFrom what I hear\nNote: a\nAlso: b\n\nFrom 1990\nNote: a\nb\n"),
                       with_body(">From a reply\n\n" + kDated + "is its first line\n")};
  for (const std::string& separator : {kDated, kNumbered}) {
    EXPECT_EQ(read(mbox_of(separator, articles)).articles, articles);
  }
  const std::string with_mail = with_body("I got this:\n\n" + kDated + with_body("Hello\n"));
  EXPECT_THAT(read(mbox_of(kNumbered, {with_mail})).articles, ElementsAre(with_mail));
}

TEST(Mbox, BelievesALinesHeaderThatEndsAtALaterSeparator) {
  const std::string head = with_body("Look\n");
  const std::string quoted = with_body("Hello\n");
  const std::string whole = "Lines: 8\n" + head + "\n" + kDated + quoted;
  EXPECT_THAT(read(mbox_of(kDated, {whole, whole})).articles, ElementsAre(whole, whole));
  for (const std::string lines : {"Lines: 1\n", "Lines: 2\n", "Lines: 7\n", "Lines: 99\n"}) {
    EXPECT_THAT(read(mbox_of(kDated, {lines + head, quoted})).articles,
                ElementsAre(lines + head, quoted));
  }
}

TEST(Mbox, ReportsACutAtALineEndIfTheArticleShowsIt) {
  const std::string whole = "Lines: 2\n" + with_body("One\nTwo\n");
  EXPECT_THAT(read(kDated + whole).articles, ElementsAre(whole));
  for (std::size_t cut = 0; cut < whole.size(); ++cut) {
    const Collected collected = read(kDated + whole.substr(0, cut));
    EXPECT_THAT(collected.articles, IsEmpty()) << cut;
    EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("truncated"))) << cut;
  }
}

TEST(Mbox, LosesOnlyAnArticleOverTheLimit) {
  const std::string small = with_body("x\n");
  const Collected collected =
      read(mbox_of(kDated, {small, with_body("xx\n"), with_body("x\n\n\n\nx\n"), small}),
           {small.size()});
  EXPECT_THAT(collected.articles, ElementsAre(small, small));
  EXPECT_THAT(collected.faults,
              ElementsAre(HasSubstr("max-article-size"), HasSubstr("max-article-size")));
}

TEST(Mbox, ReportsAFileThatIsCutInALine) {
  const std::string first = mbox_of(kDated, {with_body("One\n")});
  const std::string whole = first + kDated + with_body("Two\n");
  for (std::size_t cut = first.size() + kDated.size() - 1; cut < whole.size(); ++cut) {
    if (whole[cut - 1] == '\n') continue;
    const Collected collected = read(whole.substr(0, cut));
    EXPECT_THAT(collected.articles, ElementsAre(with_body("One\n"))) << cut;
    EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("in:8: truncated"))) << cut;
  }
}

TEST(Mbox, HoldsBackTheLastArticleIfItsEndCannotBeRead) {
  const std::string packed = gzipped(mbox_of(kDated, {with_body("One\n"), with_body("Two\n")}));
  EXPECT_THAT(read(packed.substr(0, packed.size() - 1)).articles, ElementsAre(with_body("One\n")));
}

const std::string kOtherSender = "From ann@example Tue Mar  5 11:00:00 1996\n";
const std::string kMail = "From: ann@example\nSubject: Hello\n\nA mail\n";
const std::string kFirst = news(1, "One\n");
const std::string kLast = news(9, "Nine\n");

void expect_whole(const std::string& bytes, const Texts& articles, std::size_t skipped = 0) {
  const Collected collected = read(bytes);
  EXPECT_EQ(collected.articles, articles) << bytes;
  EXPECT_THAT(collected.faults, IsEmpty()) << bytes;
  EXPECT_EQ(collected.skipped.size(), skipped) << bytes;
}

// The text stands between two sound articles, and is reported as two parts.
void expect_doubt(const std::string& text, const std::string& separator = kDated) {
  const Collected collected = read(mbox_of(separator, {kFirst, text, kLast}));
  EXPECT_THAT(collected.articles, ElementsAre(kFirst, kLast)) << text;
  EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("\"FILE <2@x>\""), HasSubstr("in doubt")))
      << text;
}

TEST(Mbox, CountsASeparatorThatStandsAlone) {
  for (const std::string& separator : Texts{kDated, kNumbered, "From \n"}) {
    expect_whole(mbox_of(separator, {"", kFirst, "", "\n", kLast, ""}), {kFirst, kLast}, 4);
    expect_whole(separator + mbox_of(separator, {kFirst}), {kFirst}, 1);
  }
}

TEST(Mbox, KeepsAnEntryWithNoHeadersOutOfItsNeighbour) {
  const std::string counted = news(1, "One\n", "Lines: 1\n");
  const Collected collected = read(mbox_of(kDated, {counted, "\nLost text\n", kLast}));
  EXPECT_THAT(collected.articles, ElementsAre(counted, kLast));
  EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("no headers")));
  expect_doubt(news(2, "Two\n\n" + kDated + "\nLost text\n"));
  expect_doubt(news(2, "Two\n\n" + kOtherSender + "Lost text\n"));
}

TEST(Mbox, FindsHeadersThatAreFoldedAtColumnZero) {
  const Texts articles{kFirst, "Received: by a\nwith b\n" + news(2, "Two\n"), kLast};
  for (const std::string& separator : {kDated, kNumbered})
    expect_whole(mbox_of(separator, articles), articles);
}

TEST(Mbox, NeverSplitsAtAPatch) {
  const std::string patch = "From " + std::string(40, 'a') + " Mon Sep 17 00:00:00 2001\n" + kMail;
  const Texts articles{news(1, ">From me\n"), news(2, "Try this.\n\n" + patch), kLast};
  expect_whole(mbox_of(kDated, articles), articles);
}

TEST(Mbox, DoubtsAMessageThatMayBeForwarded) {
  expect_doubt(news(2, "I got this:\n\n" + kDated + news(3, "Three\n")));
  expect_doubt(news(2, "I got this:\n\n" + kDated + kMail));
  expect_doubt(news(2, "Look at this.\n\n" + kOtherSender + kMail));
}

TEST(Mbox, TellsMailInTheMailboxByItsWriter) {
  expect_whole(mbox_of(kDated, {kFirst, kMail, kLast}), {kFirst, kMail, kLast});
  const Texts articles{"Status: RO\n" + kFirst, "Status: O\n" + kMail};
  expect_whole(mbox_of(kDated, {articles[0]}) + mbox_of(kOtherSender, {articles[1]}), articles);
}

TEST(Mbox, DoubtsLinesThatMayEndAtALaterSeparatorByChance) {
  const std::string body = "Two\n\n" + kNumbered + news(3, "Three\n");
  expect_doubt(news(2, body, lines_header(body)), kNumbered);
  const std::string saved = "Two\n\n" + kDated + news(3, "Three\n", "Xref: here a.b:3\n");
  expect_doubt(news(2, saved, lines_header(saved) + "Xref: here a.b:2\n"));
}

TEST(Mbox, FindsAnArticleWhoseSeparatorIsMissing) {
  const std::string counted = news(1, "One\n", "Lines: 1\n");
  expect_whole(mbox_of(kDated, {counted + "\n" + kLast}), {counted, kLast});
  expect_whole(counted + "\n" + mbox_of(kDated, {kLast}), {counted, kLast});
  expect_doubt(news(2, "Two\n\n" + news(3, "Three\n")));
}

TEST(Mbox, IgnoresACountThatEndsWithinTheNextArticle) {
  const std::string next = "From: a\nSubject: b\n c\n" + news(2, "Two\nmore\n");
  for (const std::string gap : {"", "\n"}) {
    for (int miscount = -2; miscount < 10; ++miscount) {
      const std::string text = news(1, "One\nEmail: a\n", lines_header("\n\n", miscount));
      expect_whole(kDated + text + gap + kDated + next + gap, {text, next});
    }
    for (int miscount = -2; miscount < 7; ++miscount) {
      const std::string text = news(1, "One\nEmail: a\n", lines_header("\n\n", miscount));
      for (const std::string& found : read(text + gap + next).articles) {
        EXPECT_THAT(found, ::testing::AnyOf(text, text + gap, next)) << miscount;
      }
    }
  }
}

TEST(Mbox, LeavesAnArticleInAMimePart) {
  const std::string type = "Content-Type: multipart/digest; boundary=b\n";
  const std::string digest = news(2, "--b\n\n" + kFirst + "--b--\n", type);
  expect_whole(mbox_of(kDated, {digest}), {digest});
  expect_doubt(digest + "\n" + news(3, "Three\n"));
}

TEST(Mbox, ReadsMixedSeparators) {
  expect_whole(
      mbox_of("From - Mon Mar  4 10:00:00 1996\n>From - Mon Mar  4 10:00:00 1996\n", {kFirst}) +
          mbox_of("From \n", {kLast}),
      {kFirst, kLast});
  const std::string counted = news(2, "Two\n", "Lines: 1\n");
  expect_whole(mbox_of(kNumbered, {counted}) + mbox_of(kDated, {kFirst, kLast}),
               {counted, kFirst, kLast});
}

TEST(Mbox, NeedsContentLengthToExcuseAMissingLastLineEnd) {
  const std::string counted = news(1, "One", "Content-Length: 3\n");
  expect_whole(kDated + counted + kDated + counted, {counted, counted});
  const Collected collected = read(kDated + news(1, "One") + mbox_of(kDated, {kLast}));
  EXPECT_THAT(collected.articles, ElementsAre(kLast));
  EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("in the middle of a line")));
}

TEST(Mbox, LeavesTheQuotesOfAWriterThatDoesNotQuote) {
  const std::string reply = "You wrote:\n>From here it looks fine.\n";
  expect_whole(mbox_of(kNumbered, {news(1, reply)}), {news(1, reply)});
  const std::string counted = news(1, reply, length_header(reply));
  expect_whole(mbox_of(kDated, {counted}), {counted});
  const Texts articles{news(1, reply), news(2, "From here too.\n")};
  expect_whole(mbox_of(kDated, articles), articles);
}

TEST(Mbox, CountsWhatAMailReaderHasDeleted) {
  for (const std::string mark : {"X-Mozilla-Status: 0009\n", "X-Mozilla-Status2: 00200000\n",
                                 "X-Status: AD\n", "X-Evolution: 0000002a-0012; flags=x\n"}) {
    expect_whole(mbox_of(kDated, {kFirst, mark + news(2, "Two\n"), kLast}), {kFirst, kLast}, 1);
    expect_whole(mbox_of(kNumbered, {mark + kFirst}), {mark + kFirst});
  }
  const std::string kept =
      "X-Mozilla-Status: 0001\nX-Status: Done\nX-Evolution: 00000002-0010\n" + kFirst;
  const std::string internal =
      "From: a\nSubject: DON'T DELETE THIS MESSAGE -- FOLDER INTERNAL DATA\n\nText\n";
  expect_whole(mbox_of(kDated, {internal, kept}), {kept}, 1);
}

TEST(Mbox, FindsTheEndOfAnArticleFarOverTheLimit) {
  std::string body;
  while (body.size() < 300 * kKiB)
    body += "From a line of text, which is long enough to fill it soon\n";
  const Collected collected = read(mbox_of(kDated, {news(2, body), kLast}), {kKiB});
  EXPECT_THAT(collected.articles, ElementsAre(kLast));
  EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("max-article-size")));
}

// If each article counted its lines anew, this would read 700 million lines.
TEST(Mbox, CountsLinesOnlyOnce) {
  const std::string bytes = mbox_of(kDated, Texts(14'000, news(1, "One\n", "Lines: 70004\n")));
  MemorySource source(bytes);
  Collected collected;
  read_input(source, "in", {kMiB}, collected);
  EXPECT_EQ(collected.articles.size(), 14'000);
}

}  // namespace
}  // namespace ringfeed::importer
