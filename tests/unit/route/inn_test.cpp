// What a comparison with a running innd cannot show; tests/e2e/resend has the rest.
#include <gtest/gtest.h>

#include "feeder/route/inn/propagation.h"

namespace ringfeed::route {
namespace {

const config::InnSite kInnSite{.pathhost = "us.example",
                               .pathcluster = "all.example",
                               .dontrejectfiltered = true,
                               .wanttrash = true};

TEST(FeedRules, RefuseByNameWhatCannotBeAppliedExactly) {
  const std::pair<const char*, const char*> cases[] = {
      {"a:*:Tm,H:x", "flag H cannot"},
      {"a:*:Apo:x", "flag Ao cannot"},
      {"a:*:Af:x", "flag Af cannot"},
      {"a:*:Az:x", "flag Az is not"},
      {"a:*:Z:x", "flag Z is not"},
      {"a:*:<1M:x", "flag <1M is not"},
      {"a:*:Nx:x", "flag Nx is not"},
      {"a:*:O:x", "flag O is not"},
      {"a:*:Q3/2:x", "flag Q3/2 is not"},
      {"a:*, !local.*::x", "white space"},
      {"a:*,!$LOCAL,b::x", "$LOCAL is not expanded"},
      {"a/All.Example:*::x", "came through All.Example"},
      {"us.example:*::x", "came through us.example"}};
  for (const auto& [entry, words] : cases) {
    const auto rules = parse_feed_rules(entry, kInnSite);
    ASSERT_FALSE(rules) << entry;
    EXPECT_NE(rules.error().message.find(words), std::string::npos) << rules.error().message;
  }
  EXPECT_TRUE(parse_feed_rules("us.example:*:Ap,Tc:/bin/feed $HOME", kInnSite));
}

bool is_fed(const char* entry, const std::string& newsgroups, const std::string& xref) {
  const auto active = Active::parse("junk 0 1 n\nmisc.new 0 1 y\nlocal.a 0 1 y\n", "active");
  const std::string wire = "Newsgroups: " + newsgroups + "\r\nXref: us " + xref + "\r\n\r\n.\r\n";
  return !reason_innd_withholds(*parse_feed_rules(entry, kInnSite), *active, kInnSite, wire);
}

TEST(Propagation, AnArticleOfARemovedGroupDoesNotBecomeJunk) {
  EXPECT_TRUE(is_fed("a:*,!local.*::", "local.gone", "junk:1"));
  EXPECT_FALSE(is_fed("a:*,!local.*::", "local.gone", "local.gone:1"));
}

TEST(Propagation, AGroupCountsOnlyIfTheArticleWasFiledInIt) {
  EXPECT_TRUE(is_fed("a:misc.*::", "local.a,misc.new", "local.a:1 misc.new:1"));
  EXPECT_FALSE(is_fed("a:misc.*::", "local.a,misc.new", "local.a:1"));
}

TEST(Active, NamesADamagedLine) {
  EXPECT_TRUE(Active::parse("a 0 1 y\n\nb 0\n", "active").error().message.starts_with("active:3:"));
}

}  // namespace
}  // namespace ringfeed::route
