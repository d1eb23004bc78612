// newsfeeds, and settings under which nothing would be sent.
#include "feeder/config/newsfeeds.h"

#include "tests/unit/config/fixture.h"

namespace ringfeed::config {
namespace {

const InnSite kSite{
    .pathetc = "/news/etc", .patharticles = "/news/articles", .pathoutgoing = "/out"};

std::vector<NewsfeedsEntry> entries_of(std::string_view text) {
  return parse_newsfeeds(text, "newsfeeds", kSite);
}

TEST(Newsfeeds, ReadsContinuationsVariablesAndComments) {
  const auto entries = entries_of(
      "# a:b:c:d\n$BIN=/usr/bin\nME:!*/!local::\n\n"
      "out!/x,y\\\n\t:!*\\\n\t:Tc, Wnm*,Fspill,S100:$BIN/ringfeed -y -c a:b.conf\n"
      "nonsense\npeer:*:Tm:OUT!\n");
  ASSERT_EQ(entries.size(), 2U);
  const NewsfeedsEntry& channel = entries[0];
  EXPECT_EQ(channel.place, "newsfeeds:5");
  EXPECT_EQ(channel.name, "out!");
  EXPECT_EQ(channel.items, "nm*");
  EXPECT_EQ(channel.spill_file, "/out/spill");
  ASSERT_TRUE(channel.feeder);
  EXPECT_EQ(channel.feeder->options.config_file, "/news/etc/a:b.conf");
  EXPECT_TRUE(channel.feeder->options.dynamic_peers);
  EXPECT_EQ(entries[1].place, "newsfeeds:9");
  EXPECT_TRUE(entries[1].funnels_into(channel));
}

TEST(Newsfeeds, IsSplitByteForByteAsInndSplitsIt) {
  using namespace std::string_view_literals;
  const std::pair<std::string_view, const char*> cases[] = {{"# a \\ \nb", "b"},
                                                            {"# a \\\r\nb", "b"},
                                                            {"# a \\\n\n b\nc", "c"},
                                                            {"a \\\n\f\n b \t\n", "a b"},
                                                            {" # a", " # a"},
                                                            {"a\\", "a\\"},
                                                            {"a\0\nb"sv, "a"},
                                                            {"$A=b, c\r\n!$A", "!b,!c\r"},
                                                            {"$A=b!\n$B=c,d\n$A$B", "b!c,d"},
                                                            {"$A=", "$A="},
                                                            {"$A-B=c", "$A-B=c"}};
  for (const auto& [text, expected] : cases) {
    const auto lines = split_newsfeeds(text, "newsfeeds");
    ASSERT_EQ(lines.size(), 1U) << text;
    EXPECT_EQ(lines[0].text, expected);
  }
}

TEST(Newsfeeds, AFunnelLeadsToTheFirstEntryWithThatName) {
  const auto entries = entries_of("a:*:Tm:out!\n out!:!*:Tf:\nOUT!:!*:Tf:\nout!:!*:Tc:ringfeed\n");
  for (std::size_t i = 0; i < entries.size(); ++i) {
    EXPECT_EQ(entries[0].funnels_into(entries[i]), i == 2) << i;
  }
}

TEST(Newsfeeds, FindsTheFeederInsideAnotherCommand) {
  const std::pair<const char*, const char*> cases[] = {
      {"/bin/delayer --delay 60 --store innfeed-store -- /bin/innfeed -c d.conf",
       "/news/etc/d.conf"},
      {"/opt/ringfeed-1.1 -c./d.conf", "/news/articles/d.conf"},
      {"nice ringfeed 2>&1 | logger -c x", "/news/etc/innfeed.conf"},
      {"ringfeed -q -c d.conf", "/news/etc/d.conf"},
      {"/bin/imapfeed -c d.conf", ""},
      {"ringfeed '", ""}};
  for (const auto& [command, file] : cases) {
    const auto feeder = entries_of(std::string("a!:!*:Tc:") + command).at(0).feeder;
    EXPECT_EQ(feeder ? *feeder->options.config_file : "", file) << command;
  }
}

TEST(Newsfeeds, VariablesCannotGrowWithoutBound) {
  std::string text = "$A=" + std::string(10'000, 'x') + "\na:*:Tm:";
  for (int i = 0; i < 1000; ++i) text += "$A";
  EXPECT_LT(entries_of(text).at(0).parameter.size(), kMiB);
}

using TotalLoss = Conf;

TEST_F(TotalLoss, IsWarnedOfWithItsPlace) {
  use_inn("pathhost: us.example\n");
  for (const char* keys : {"newsgroups: \"!alt.*,@*.binaries.*\"", "newsgroups: \"comp.*,!*\"",
                           "max-size: 100", "min-size: 1G", "path-aliases: \"them,US.example\""}) {
    peer_with(keys);
    EXPECT_THAT(messages, ElementsAre(AllOf(StartsWith("innfeed.conf:2: "), HasSubstr("; "))))
        << keys;
  }
  for (const char* keys : {"newsgroups: \"*,!alt.*\"", "newsgroups: \"@*,comp.*\"",
                           "max-size: 100k", "distributions: \"!local\"", "path-aliases: them"}) {
    peer_with(keys);
    EXPECT_THAT(messages, IsEmpty()) << keys;
  }
}

}  // namespace
}  // namespace ringfeed::config
