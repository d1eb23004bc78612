// The command line, inn.conf, and where files are found.
#include "tests/unit/config/fixture.h"

namespace ringfeed::config {
namespace {

using Startup = Conf;

std::variant<Options, int> parse(std::vector<const char*> arguments) {
  arguments.insert(arguments.begin(), "ringfeed");
  return parse_options(static_cast<int>(arguments.size()), arguments.data());
}

TEST(Flags, ReadAsWithGetopt) {
  const auto o = std::get<Options>(parse({"-xyzmM", "-d3", "-c", "first", "-csecond", "-e", "2k",
                                          "-o5", "-y", "-a", "a", "funnel", "--pid-file=p"}));
  EXPECT_TRUE(o.drain_and_exit && o.dynamic_peers && o.connection_stats && o.log_missing &&
              o.no_mmap);
  EXPECT_EQ(o.debug_level, 3);
  EXPECT_EQ(o.config_file, "second");
  EXPECT_EQ(o.backlog_limit, ByteSize{2048});
  EXPECT_EQ(o.spool_directory, "a");
  EXPECT_EQ(o.input_file, "funnel");
  EXPECT_EQ(o.pid_file, "p");
  EXPECT_FALSE(o.check || o.worker || o.log_file);
}

TEST(Flags, SendTakesPathsAsTheyAre) {
  const auto o =
      std::get<Options>(parse({"--send", "a,b", "-", "[c]", "[d,e]", "-c", "[[ff]]", "--worker"}));
  EXPECT_EQ(o.config_file, "[[ff]]");
  EXPECT_THAT(o.send, ElementsAre("a,b", "-", "[c]", "[d,e]"));
  EXPECT_TRUE(o.worker);
  EXPECT_THAT(std::get<Options>(parse({"--send", "a", "--send", "b"})).send, ElementsAre("a", "b"));
}

TEST(Flags, MistakesExitWithTwo) {
  const std::vector<const char*> cases[] = {{"-q"},
                                            {"-c"},
                                            {"-c", ""},
                                            {"-d", "x"},
                                            {"-e", "-1"},
                                            {"a", "b"},
                                            {"-s", "cat", "-x"},
                                            {"-s", "cat", "file"},
                                            {"--send"},
                                            {"--dry-run"},
                                            {"-x", "--peer", "a"},
                                            {"-x", "--send", "a"}};
  for (const auto& arguments : cases) {
    const auto parsed = parse(arguments);
    EXPECT_TRUE(parsed.index() == 1 && std::get<int>(parsed) == 2) << arguments[0];
  }
}

TEST_F(Startup, WithNoInnEverythingIsBesideTheFile) {
  const Settings s = settings("article-log: articles input-file: funnel");
  EXPECT_EQ(s.backlog_directory, dir / "innfeed");
  EXPECT_EQ(s.pid_file, dir / "innfeed/innfeed.pid");
  EXPECT_EQ(s.log_file, dir / "innfeed/innfeed.log");
  EXPECT_EQ(s.status_file, dir / "innfeed/innfeed.status");
  EXPECT_EQ(s.article_log, dir / "innfeed/articles");
  EXPECT_EQ(s.input_file, dir / "innfeed/funnel");
  EXPECT_EQ(s.news_spool, dir / "cwd");
  EXPECT_EQ(s.patharticles, dir / "cwd");
  EXPECT_EQ(s.cycbuff_conf, dir / "cycbuff.conf");
  EXPECT_EQ(s.tradspool_map, dir / "tradspool.map");
  EXPECT_THAT(s.spill_files, IsEmpty());
}

TEST_F(Startup, FlagsOverrideTheFile) {
  dir.write("cwd/innfeed.conf", R"(backlog-directory: x  log-file: x  debug-level: 1
      backlog-limit: 1  peer a { }  peer b { backlog-limit: 2 })");
  options = {.spool_directory = "spool/articles/",
             .backlog_directory = "b",
             .debug_level = 0,
             .backlog_limit = ByteSize{9},
             .log_file = "l",
             .input_file = "f",
             .connection_stats = true};
  const Settings s = reread().settings;
  EXPECT_EQ(s.backlog_directory, dir / "cwd/b");
  EXPECT_EQ(s.log_file, dir / "cwd/l");
  EXPECT_EQ(s.input_file, dir / "cwd/f");
  EXPECT_EQ(s.tradspool_map, dir / "cwd/spool/tradspool.map");
  EXPECT_EQ(s.debug_level, 0);
  EXPECT_TRUE(s.connection_stats);
  EXPECT_EQ(s.peers.at(0)->backlog_limit.bytes, 9);
  EXPECT_EQ(s.peers.at(1)->backlog_limit.bytes, 2);
}

TEST_F(Startup, WithInnItsPathsAreUsed) {
  use_inn("#pathrun: /no\norganization: \"a: b\"\npathhost: inn\r\npathlog:\t\"" + dir / "the log" +
          "\" # here\npathlog: /second\n");
  dir.write("news/etc/innfeed.conf", "gen-html: true");
  dir.write("the log/innfeed.debug", "");
  options = {.pid_file = "./pid", .input_file = "funnel"};
  const Settings s = reread().settings;
  EXPECT_THAT(messages, IsEmpty());
  EXPECT_EQ(s.backlog_directory, dir / "news/spool/innfeed");
  EXPECT_EQ(s.input_file, dir / "news/spool/innfeed/funnel");
  EXPECT_EQ(s.pid_file, dir / "cwd/pid");
  EXPECT_EQ(s.log_file, dir / "the log/innfeed.log");
  EXPECT_EQ(s.status_file, dir / "news/http/innfeed.status");
  EXPECT_EQ(s.news_spool, dir / "news/spool/articles");
  EXPECT_EQ(s.cycbuff_conf, dir / "news/etc/cycbuff.conf");
  EXPECT_EQ(s.tradspool_map, dir / "news/spool/tradspool.map");
  EXPECT_THAT(s.spill_files, ElementsAre(dir / "news/spool/outgoing/innfeed!"));
  EXPECT_EQ(s.debug_level, 1);
  EXPECT_EQ(s.pathhost, "");
}

TEST_F(Startup, AMissingDirectoryFallsBackToTheOneInnfeedWasUsing) {
  use_inn();
  EXPECT_EQ(settings("backlog-directory: new").backlog_directory, dir / "news/spool/new");
  dir.write("news/spool/innfeed/a.output", "");
  EXPECT_EQ(settings("backlog-directory: new").backlog_directory, dir / "news/spool/innfeed");
  EXPECT_THAT(messages, ElementsAre(HasSubstr("is not a directory")));
}

TEST_F(Startup, AnInnConfThatIsNamedMustExist) {
  ::setenv("INNCONF", "gone", 1);
  EXPECT_EQ(error(""), "cwd/gone: No such file or directory (named by INNCONF)");
}

TEST_F(Startup, ABrokenFileStillGivesItsPaths) {
  use_inn();
  dir.write("paths", "backlog-directory: /queue\n");
  for (const std::string damage : {"peer a {", "}", "ip-name: \"open", "ip-name:", "$INCLUDE gone",
                                   "words : : {", "threads: 0", "peer a { } peer a { }"}) {
    dir.write("innfeed.conf", damage + "\nlog-file: \"/the log\"\n$INCLUDE paths\n");
    EXPECT_FALSE(load(options)) << damage;
    const Settings s = load_paths_only(options);
    EXPECT_EQ(s.log_file, "/the log") << damage;
    EXPECT_EQ(s.backlog_directory, "/queue") << damage;
    EXPECT_THAT(s.peers, IsEmpty());
  }
  options.config_file = dir / "gone";
  EXPECT_EQ(load_paths_only(options).pid_file, dir / "news/run/innfeed.pid");
}

}  // namespace
}  // namespace ringfeed::config
