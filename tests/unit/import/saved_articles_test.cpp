// The files other than mboxes in which news readers, mail readers and INN's tools keep articles.
#include <gmock/gmock.h>

#include "feeder/spool/wire.h"
#include "tests/unit/import/samples.h"

namespace ringfeed::importer {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

const std::string kFirstSaved = news(1, "One\n");
const std::string kLastSaved = news(9, "Nine\n");

TEST(Rn, DoubtsABannerWithFewerEmptyLinesThanTheOthers) {
  const auto saved = [](const std::string& text) { return "Article 7 of a.b:\n" + text + "\n\n"; };
  const std::string repost = news(2, "Enjoy.\n\nArticle 3 of a.b:\n" + news(3, "Three\n"));
  const Collected collected = read(saved(kFirstSaved) + saved(repost) + saved(kLastSaved));
  EXPECT_THAT(collected.articles, ElementsAre(kFirstSaved, kLastSaved));
  EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("doubt"), HasSubstr("doubt")));
}

TEST(PlainArticles, AreSplitOnlyWhereLinesSaysSo) {
  const std::string old =
      "From: a!b\nNewsgroups: net.a\nTitle: t\nArticle-I.D.: b.1\nLines: 1\n\nOld\n";
  const std::string all = old + old + "\n" + news(2, "Two\n") + old + kLastSaved;
  const Collected collected = read(all);
  EXPECT_THAT(collected.articles, ElementsAre(old, old, kLastSaved));
  EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("<2@x>"), HasSubstr("b.1")));
  EXPECT_THAT(read(all, {kMiB}, {.is_one_article = true}).articles, ElementsAre(all));
}

TEST(MessageFile, LosesOnlyItsFromLine) {
  for (const std::string& text : {news(1, ">From me\n\n"), news(1, "No line end")}) {
    EXPECT_THAT(
        read("From - Mon Mar  4 10:00:00 1996\n" + text, {kMiB}, expectation_for("a.eml")).articles,
        ElementsAre(text));
  }
}

TEST(Babyl, GivesTheOriginalHeadersOfWhatIsNotDeleted) {
  const std::string bytes =
      "BABYL OPTIONS: -*- rmail -*-\nVersion: 5\n\x1f\f\n1,, deleted,\n" + news(1, "") +
      "*** EOOH ***\nSubject: shown\n\nOne\n\x1f\f\n0, deleted,,\n*** EOOH ***\n" + kLastSaved +
      "\x1f\n\f\n0, unseen,,\n*** EOOH ***\n" + kLastSaved;
  const Collected whole = read(bytes + "\x1f");
  EXPECT_THAT(whole.articles, ElementsAre(kFirstSaved, kLastSaved));
  EXPECT_THAT(whole.skipped, ElementsAre("marked as deleted"));
  const Collected cut = read(bytes);
  EXPECT_THAT(cut.articles, ElementsAre(kFirstSaved));
  EXPECT_THAT(cut.faults, ElementsAre(HasSubstr("truncated")));
}

TEST(Babyl, NeedsAttributesAfterAnEndMark) {
  const std::string text = news(1, "\x1f\f\nText\n");
  const std::string entry = "\f\n0,,\n*** EOOH ***\n" + text + "\x1f";
  EXPECT_THAT(read("BABYL OPTIONS:\n\x1f" + entry).articles, ElementsAre(text));
  EXPECT_THAT(read("BABYL OPTIONS:\n" + entry).faults, ElementsAre(HasSubstr("no end")));
}

TEST(Emlx, GoesByItsCountAndFlags) {
  const auto emlx = [](const std::string& flags, std::size_t count = kFirstSaved.size()) {
    return read(std::to_string(count) + "   \n" + kFirstSaved +
                "<?xml version=\"1.0\"?>\n<plist><dict><key>flags</key>\n\t<integer>" + flags +
                "</integer></dict></plist>\n");
  };
  EXPECT_THAT(emlx("8589934593").articles, ElementsAre(kFirstSaved));
  EXPECT_THAT(emlx("8589934595").skipped, ElementsAre("marked as deleted"));
  EXPECT_THAT(emlx("1", kFirstSaved.size() - 3).faults, ElementsAre(HasSubstr("miscounted")));
}

TEST(WireArticles, LoseOnlyOneThatIsCutOrTooLong) {
  const std::string small(spool::to_wire(kFirstSaved).view());
  const std::string large(spool::to_wire(news(2, std::string(200, '\n'))).view());
  const Collected collected = read(large + small + large + small + small.substr(0, 50), {100});
  EXPECT_THAT(collected.articles, ElementsAre(small, small));
  EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("max-article-size"),
                                            HasSubstr("max-article-size"), HasSubstr("truncated")));
}

TEST(WireArticles, AreNotMistakenForAPlainOneWithADotLine) {
  const std::string text = with_crlf(news(1, "One\n.\nFrom: a\nSubject: b\n\nMore\n"));
  const Collected collected = read(text);
  EXPECT_THAT(collected.articles, ElementsAre(text));
  EXPECT_THAT(collected.faults, IsEmpty());
}

}  // namespace
}  // namespace ringfeed::importer
