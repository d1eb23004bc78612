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

}  // namespace
}  // namespace ringfeed::importer
