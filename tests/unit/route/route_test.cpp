#include <fnmatch.h>
#include <gtest/gtest.h>

#include <random>

#include "feeder/route/path.h"
#include "feeder/route/subscription.h"
#include "feeder/route/wildmat.h"

namespace ringfeed::route {
namespace {

TEST(Wildmat, KnowsEachMetacharacter) {
  const std::tuple<const char*, const char*, bool> cases[] = {
      {"", "", true},         {"*", "", true},           {"a", "ab", false},
      {"a", "A", false},      {"comp.*", "comp", false}, {"*.c*c", "a.cxcc", true},
      {"a?c", "abc", true},   {"a?c", "ac", false},      {"[0-5ab]", "3", true},
      {"[0-5]", "6", false},  {"[^0-5]", "6", true},     {"[]a]", "]", true},
      {"[^]-]", "-", false},  {"[a-]", "-", true},       {"[\\]", "\\", true},
      {"\\*", "*", true},     {"\\*", "a", false},       {"a\\", "a\\", false},
      {"[ab", "a", false},    {"[^", "a", false},        {"?", "é", true},
      {"??", "é", false},     {"[à-ü]", "é", true},      {"[à-ü]", "e", false},
      {"a?b", "a\351b", true}};
  for (const auto& [pattern, text, expected] : cases) {
    EXPECT_EQ(matches(pattern, text), expected) << pattern << " on " << text;
  }
}

TEST(Wildmat, AgreesWithTheShellOnAscii) {
  const std::vector<std::string> parts{"a", "b",    ".",    "*",     "*",
                                       "?", "[ab]", "[^a]", "[a-c]", "\\a"};
  std::mt19937 random(1);
  for (int round = 0; round < 20'000; ++round) {
    std::string pattern;
    std::string text;
    for (auto n = random() % 6; n > 0; --n) pattern += parts[random() % parts.size()];
    for (auto n = random() % 7; n > 0; --n) text += "abc."[random() % 4];
    ASSERT_EQ(matches(pattern, text), ::fnmatch(pattern.c_str(), text.c_str(), 0) == 0)
        << pattern << " on " << text;
  }
}

TEST(Wildmat, FinishesOnManyStars) {
  std::string pattern;
  for (int i = 0; i < 50; ++i) pattern += "*a";
  EXPECT_FALSE(matches(pattern + "b", std::string(2000, 'a')));
}

TEST(Wildmat, LetsTheLastMatchDecide) {
  const std::vector<std::string> list{"alt.*", "!alt.b*", "@alt.binaries.*", "alt.binaries.d"};
  EXPECT_EQ(match_list(list, "alt.test"), PatternMatch::wanted);
  EXPECT_EQ(match_list(list, "alt.books"), PatternMatch::unwanted);
  EXPECT_EQ(match_list(list, "alt.binaries.x"), PatternMatch::poison);
  EXPECT_EQ(match_list(list, "alt.binaries.d"), PatternMatch::wanted);
  EXPECT_EQ(match_list(list, "misc.test"), PatternMatch::unwanted);
}

TEST(Path, CountsRelaysButNotTheTailOrThePostersClaims) {
  const char* path =
      "one.example!.SEEN.two.example!three\r\n !.MISMATCH.2001:DB8::1!!Four.Example\r\n"
      "\t!.POSTED.dialup.example!forged.example!tail";
  for (const char* site : {"one.example", "two.example", "three", "2001:db8::1", "four.example"}) {
    EXPECT_TRUE(has_visited(path, site)) << site;
  }
  for (const char* site : {"one", "example", "SEEN", "dialup.example", "forged.example", "tail"}) {
    EXPECT_FALSE(has_visited(path, site)) << site;
  }
}

TEST(Path, ReadsOldSeparators) {
  EXPECT_TRUE(has_visited("cbosgd, mhuxj, jerry", "mhuxj"));
  EXPECT_FALSE(has_visited("cbosgd, mhuxj, jerry", "jerry"));
  EXPECT_FALSE(has_visited("cbosgd!jerry@eagle", "jerry"));
  EXPECT_FALSE(has_visited("alone", "alone"));
}

class Subscription : public ::testing::Test {
 protected:
  static std::string wire(const std::string& headers) { return headers + "\r\n\r\nBody\r\n.\r\n"; }
  bool gets(const std::string& headers, RoutedBy routed_by = RoutedBy::feeder) const {
    return !reason_to_drop(peer, wire(headers), routed_by);
  }

  config::PeerSettings peer{.name = "site"};
};

TEST_F(Subscription, WithNoKeysLeavesANamedFeedAlone) {
  EXPECT_FALSE(needs_article(peer, RoutedBy::line));
  EXPECT_TRUE(needs_article(peer, RoutedBy::feeder));
  EXPECT_TRUE(gets("Path: site!x\r\nNewsgroups: to.other", RoutedBy::line));
  EXPECT_FALSE(reason_to_drop_id(peer, "<a@b>"));
}

TEST_F(Subscription, NeedsOneWantedGroupAndNoPoison) {
  peer.choice.newsgroups = {"comp.*", "!comp.os.*", "@*.binaries"};
  EXPECT_TRUE(needs_article(peer, RoutedBy::line));
  EXPECT_TRUE(gets("newsgroups: comp.os.vms,\r\n comp.lang.c"));
  EXPECT_FALSE(gets("Newsgroups: comp.os.vms,misc.test", RoutedBy::line));
  EXPECT_FALSE(gets("Newsgroups: comp.lang.c, alt.binaries"));
}

TEST_F(Subscription, SendsAddressedGroupsToTheirSiteAlone) {
  EXPECT_FALSE(gets("Newsgroups: to.other"));
  EXPECT_TRUE(gets("Newsgroups: to.other,misc.test"));
  peer.choice.newsgroups = {"comp.*"};
  peer.choice.path_aliases = {"site.example"};
  EXPECT_TRUE(gets("Newsgroups: to.site"));
  EXPECT_TRUE(gets("Newsgroups: to.site", RoutedBy::line));
  EXPECT_TRUE(gets("Newsgroups: to.Site.Example"));
}

TEST_F(Subscription, FollowsTheDistributionRulesOfNewsfeeds) {
  const std::string groups = "Newsgroups: a.b\r\n";
  peer.choice.distributions = {"fr", "world"};
  EXPECT_TRUE(gets(groups + "Subject: none"));
  EXPECT_TRUE(gets(groups + "Distribution: de, FR"));
  EXPECT_FALSE(gets(groups + "Distribution: de"));
  peer.choice.distributions = {"!local"};
  EXPECT_TRUE(gets(groups + "Distribution: local,de"));
  EXPECT_FALSE(gets(groups + "Distribution: local"));
}

TEST_F(Subscription, LooksAtPathOnANamedFeedOnlyIfAliasesAreSet) {
  const std::string seen = "Newsgroups: a.b\r\nPath: x!SITE!alias!y";
  EXPECT_FALSE(gets(seen));
  EXPECT_TRUE(gets(seen, RoutedBy::line));
  peer = {.name = "other", .choice = {.path_aliases = {"alias"}}};
  EXPECT_FALSE(gets(seen, RoutedBy::line));
}

TEST_F(Subscription, IncludesBothEndsOfTheSizeRange) {
  const std::string headers = "Newsgroups: a.b";
  peer.choice.min_size = peer.choice.max_size = {wire(headers).size()};
  EXPECT_TRUE(gets(headers));
  EXPECT_FALSE(gets(headers + "c"));
  EXPECT_FALSE(gets("Newsgroups: ab"));
}

// MD5("abc") is 90015098 3cd24fb0 d6963f7d 28e17f72 (RFC 1321).
TEST_F(Subscription, TakesTheHashFromTheEndOfTheDigest) {
  const auto falls_on = [&](std::uint32_t hash, std::uint32_t offset, bool quickhash) {
    const std::uint32_t share = hash % 1'000'003 + 1;
    peer.choice.hashfeed = {{share, share, 1'000'003, offset, quickhash}};
    return !reason_to_drop_id(peer, "abc");
  };
  EXPECT_TRUE(falls_on(0x28e17f72, 0, false));
  EXPECT_TRUE(falls_on(0x7d28e17f, 1, false));
  EXPECT_TRUE(falls_on(0x90015098, 12, false));
  EXPECT_FALSE(falls_on(0x90015098, 0, false));
  EXPECT_TRUE(falls_on('a' + 'b' + 'c', 0, true));
}

}  // namespace
}  // namespace ringfeed::route
