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
      {"a:*:G4294967297:x", "flag G4294967297 is not"},
      {"a/b,:*::x", "spare comma"},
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

using Kind = Verdict::Kind;

class Propagation : public ::testing::Test {
 protected:
  // Entries that end in "other" do not lead to the peer.
  Kind judge(const std::vector<std::string>& entries, const std::string& newsgroups,
             const std::string& xref, const std::string& more = "") const {
    PeerEntries peer{*parse_me_entry(me, server.site)};
    for (const std::string& entry : entries) {
      peer.entries.push_back(*parse_feed_rules(entry, server.site));
      peer.entries.back().leads_to_peer = !entry.ends_with("other");
    }
    const std::string headers =
        "Path: us.example!b\r\nFrom: a\r\nSubject: a\r\nDate: a\r\nMessage-ID: <a@b>\r\n" + more +
        "Newsgroups: " + newsgroups + "\r\nXref: us " + xref + "\r\n";
    StoredArticle stored = article;
    stored.headers = headers;
    return judge_as_innd(peer, server, stored).kind;
  }

  void change_active_afterwards() { server.active_since = article.arrived + 1s; }

  Server server{kInnSite, *Active::parse("junk 0 1 n\ncontrol 0 1 n\nmisc.new 0 1 y\n"
                                         "misc.mod 0 1 m\nlocal.a 0 1 y\n",
                                         "active")};
  std::string me = "ME:::";
  StoredArticle article{.arrived = Instant(1000s), .stored_bytes = 1000};
};

TEST_F(Propagation, AnArticleOfARemovedGroupDoesNotBecomeJunk) {
  EXPECT_EQ(judge({"a:*,!local.*::"}, "local.gone", "junk:1"), Kind::fed);
  EXPECT_EQ(judge({"a:*,!local.*::"}, "local.gone", "local.gone:1"), Kind::unknown);
}

TEST_F(Propagation, JunkMayHaveComeThroughAnAliasThatHasGone) {
  change_active_afterwards();
  EXPECT_EQ(judge({"a:*,!local.*::"}, "local.gone", "junk:1"), Kind::unknown);
  EXPECT_EQ(judge({"a:*::"}, "local.gone", "junk:1"), Kind::fed);
  EXPECT_EQ(judge({"a:misc.*::"}, "local.gone", "junk:1"), Kind::withheld);
}

TEST_F(Propagation, XrefAloneCanShowThatTheActiveFileHasChanged) {
  EXPECT_EQ(judge({"a:misc.*::"}, "local.a,misc.new", "local.a:1 misc.new:1"), Kind::fed);
  EXPECT_EQ(judge({"a:misc.*::"}, "local.a,misc.new", "local.a:1"), Kind::unknown);
  EXPECT_EQ(judge({"a:*,!local.*::"}, "local.a", "junk:1"), Kind::unknown);
  server.site.wanttrash = false;
  EXPECT_EQ(judge({"a:*,!local.*::"}, "local.gone", "junk:1"), Kind::unknown);
}

TEST_F(Propagation, AChangeOfGroupsLeavesOrdinaryArticlesCertain) {
  change_active_afterwards();
  const std::string entry = "a:*,!junk,!control,!local.*::";
  EXPECT_EQ(judge({entry}, "local.a,misc.new,no.such", "local.a:1 misc.new:1"), Kind::fed);
  EXPECT_EQ(judge({entry}, "misc.mod", "misc.mod:1", "Approved: a\r\n"), Kind::fed);
  EXPECT_EQ(judge({entry}, "misc.new,no.such", "control:1", "Control: cancel\r\n"), Kind::fed);
  EXPECT_EQ(judge({entry}, "local.a", "local.a:1"), Kind::withheld);
}

TEST_F(Propagation, TheSenderOfAControlMessageMayHaveBeenBarredFromAGroup) {
  const auto judge_cancel = [&](const char* incoming) {
    server.incoming = Incoming::parse(incoming);
    return judge({"a:misc.*::"}, "local.a,misc.new", "control:1", "Control: cancel\r\n");
  };
  EXPECT_EQ(judge_cancel("# patterns: !*\npeer b {\n patterns: \"comp.*, @misc.*\"\n}"), Kind::fed);
  EXPECT_EQ(judge_cancel("peer b { patterns: \"comp.*,\n !misc.*\" }"), Kind::unknown);
}

TEST_F(Propagation, TheMeEntryAppliesAsItStandsNow) {
  me = "ME/us.example:/!local::";
  EXPECT_EQ(judge({"a:*::"}, "local.a", "local.a:1"), Kind::fed);
  EXPECT_EQ(judge({"a:*::"}, "local.a", "local.a:1", "Distribution: local\r\n"), Kind::withheld);
  me = "ME/b:::";
  EXPECT_EQ(judge({"a:*::"}, "local.a", "local.a:1"), Kind::withheld);
}

TEST_F(Propagation, AsksForTheSizeOnlyIfItDecides) {
  const auto judge_size = [&](const std::vector<std::string>& entries) {
    return judge(entries, "local.a", "local.a:1");
  };
  EXPECT_EQ(judge_size({"a:*:<900:"}), Kind::needs_size);
  EXPECT_EQ(judge_size({"a:*:<900:other", "a:*::"}), Kind::needs_size);
  EXPECT_EQ(judge_size({"a:*:<700:"}), Kind::withheld);
  EXPECT_EQ(judge_size({"a:*:>700,<1000:"}), Kind::fed);
  EXPECT_EQ(judge_size({"a/b:*:<900:"}), Kind::withheld);
  EXPECT_EQ(judge_size({"a:*:<900:other", "a:misc.*::"}), Kind::withheld);
  EXPECT_EQ(judge_size({"a:*:<900:", "a:*::"}), Kind::fed);
}

TEST_F(Propagation, DistrustsNativeHeadersThatInndCannotHaveRead) {
  article.is_native = true;
  EXPECT_EQ(judge({"a:*::"}, "local.a", "local.a:1", "A: b\r\n c\r\n"), Kind::fed);
  for (const char* more : {"A: b\r\nc\r\n", "\r\n", "Newsgroups: misc.new\r\n"}) {
    EXPECT_EQ(judge({"a:*::"}, "local.a", "local.a:1", more), Kind::unknown) << more;
  }
}

TEST(Active, NamesADamagedLine) {
  EXPECT_TRUE(Active::parse("a 0 1 y\n\nb 0\n", "active").error().message.starts_with("active:3:"));
}

}  // namespace
}  // namespace ringfeed::route
