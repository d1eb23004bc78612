#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <optional>
#include <random>
#include <set>
#include <sstream>

#include "feeder/input/lines/scanner.h"
#include "tests/unit/input/recorder.h"

namespace ringfeed::input {
namespace {

using namespace std::string_literals;
using ::testing::HasSubstr;

SourceInfo journal(int second) {
  return {SourceKind::journal, "journal", {}, Instant(Seconds(second))};
}
SourceInfo spill(int second) { return {SourceKind::spill, "spill", {}, Instant(Seconds(second))}; }
SourceInfo hand_made() { return {SourceKind::peer_backlog, "hand", "a"}; }

// `prefix` and `suffix` surround each byte, which is enough for ASCII.
std::string widen(std::string_view text, const std::string& prefix, const std::string& suffix) {
  std::string wide;
  for (const char c : text) wide.append(prefix).append(1, c).append(suffix);
  return wide;
}

struct Rig {
  Rig() { ::testing::internal::CaptureStderr(); }
  ~Rig() { log(); }

  // Gives the scanner `text` as if it were written `step` bytes at a time.
  void read(const SourceInfo& info, std::string_view text, std::size_t step = 1 << 30) {
    scan(info, text, step);
    join();
  }

  void join(std::vector<SplitLineJoiner::OpenJournal> journals = {}) {
    now += 1s;
    joiner.join_by_order(journals, now);
  }

  void scan(const SourceInfo& info, std::string_view text, std::size_t step = 1 << 30) {
    Position position;
    for (std::size_t written = 0; position.offset < text.size();) {
      written = std::min(text.size(), written + step);
      const auto window = text.substr(0, written).substr(position.offset, kMaxScanBytes);
      scanner.scan(info, window, position.offset + window.size() == text.size(), position, now);
    }
  }

  const std::string& admitted() const { return queue.now.text; }
  const std::string& log() {
    if (!logged) logged = ::testing::internal::GetCapturedStderr();
    return *logged;
  }

  Recorder queue;
  SplitLineJoiner joiner{queue, spool_has,
                         [](std::string_view name) { return name.starts_with('a'); }};
  LineScanner scanner{queue, joiner};
  Instant now{1000s};
  std::optional<std::string> logged;
};

TEST(Parse, NamesEachFault) {
  const std::vector<std::pair<std::string, LineError>> cases{
      {line(1), LineError::none},
      {"misc/test/1 <1@test>", LineError::none},
      {"f <" + std::string(248, 'x') + "> a", LineError::none},
      {line(1, "odd<name a"), LineError::none},
      {" \t\r", LineError::blank},
      {token(1), LineError::no_id},
      {"<1@test> a", LineError::only_id},
      {line(1).substr(5), LineError::location},
      {"f 1@test a", LineError::bad_id},
      {"f <> a", LineError::bad_id},
      {"f <" + std::string(249, 'x') + "> a", LineError::long_id},
      {"f <1\0@test> a"s, LineError::control},
      {"f <1@test> a\0b"s, LineError::control},
      {"f <1@test> ag <2@test> b", LineError::run_together},
  };
  for (const auto& [text, error] : cases) EXPECT_EQ(parse_line(text).error, error) << text;
}

TEST(LineScanner, ReadsAFileHoweverItWasSavedAndHoweverItArrives) {
  const std::string one = token(1) + " <1@test>";
  const std::string two = token(2) + " <2@test>";
  const std::string crlf = one + "\r\n" + two + "\r\n";
  for (const std::string& text : {
           crlf,
           one + "\n" + two,
           one + "\r" + two + "\r",
           "\xef\xbb\xbf" + one + "\n\xef\xbb\xbf" + two + "\n",
           "\n  " + token(1) + "\t <1@test>  other fields \n \n" + two + "\n\n",
           "\xff\xfe" + widen(crlf, "", "\0"s),
           "\xfe\xff" + widen(crlf, "\0"s, ""),
           widen(one + "\n" + two, "", "\0"s),
           widen(crlf, "\0"s, ""),
           "\xff\xfe\0\0"s + widen(crlf, "", "\0\0\0"s),
       }) {
    for (const std::size_t step : {1, 3, 1000}) {
      Rig rig;
      rig.read(hand_made(), text, step);
      EXPECT_EQ(rig.log(), "");
      EXPECT_EQ(rig.admitted(), lines(1, 3)) << ::testing::PrintToString(text);
    }
  }
}

TEST(LineScanner, SkipsOnlyTheDamagedLineAndSaysWhereAndWhy) {
  Rig rig;
  rig.read(hand_made(), lines(1, 3) + "file oops\n" + lines(3, 5));
  EXPECT_THAT(rig.log(), HasSubstr("hand:3: the message-id is not enclosed in <>"));
  EXPECT_EQ(rig.admitted(), lines(1, 5));
}

TEST(LineScanner, NeverTakesAFragmentForABareLine) {
  const std::tuple<SourceKind, std::string, std::size_t> cases[] = {
      {SourceKind::peer_backlog, token(1) + "\r\nmisc/1\n" + token(2), 3},
      {SourceKind::peer_backlog, "misc/1", 0},
      {SourceKind::peer_backlog, token(1).substr(9) + "\n" + token(1).substr(0, 30) + "\n", 0},
      {SourceKind::peer_backlog, "<1@test>\n<2@test> a\n<3@te", 1},
      {SourceKind::spill, "<1@test>\n", 0},
      {SourceKind::inbox, "misc/1\n" + token(1) + "\n", 2},
      {SourceKind::inbox, token(1) + line(2) + "\n" + token(3), 0},
      {SourceKind::spill, token(1) + "\n", 1},
      {SourceKind::spill, "peer2\n" + token(1) + line(2) + "\n" + token(3), 0},
      {SourceKind::journal, token(1) + "\n" + token(2) + "\n", 0}};
  for (const auto& [kind, text, expected] : cases) {
    Rig rig;
    Position position;
    const ScanResult result = rig.scanner.scan({kind, "file", "a"}, text, true, position, rig.now);
    EXPECT_EQ(result.bare_lines.size(), expected) << text;
  }
}

TEST(LineScanner, TakesALineAtTheLimitAndNoLonger) {
  const auto of_length = [](int number, std::size_t length) {
    return line(number) + std::string(length - line(number).size(), ' ') + "\r\n";
  };
  Rig rig;
  rig.read(journal(1),
           of_length(1, kMiB) + of_length(7, kMiB + 1) + of_length(8, 5 * kMiB) + lines(2, 3),
           300'000);
  EXPECT_THAT(rig.log(), HasSubstr("journal:2: longer than the limit of 1 MiB"));
  EXPECT_THAT(rig.log(), HasSubstr("journal:3: longer than the limit of 1 MiB"));
  EXPECT_EQ(rig.admitted(), lines(1, 3));
}

TEST(LineScanner, LosesOnlyWhatAHoleCovers) {
  for (const std::size_t hole : {std::size_t{1}, std::size_t{4096}, 3 * kMiB}) {
    Rig rig;
    const std::string zeros(hole, '\0');
    rig.read(journal(1), lines(1, 2) + zeros + lines(2, 3) + line(8).substr(0, 44) + zeros +
                             line(9).substr(20) + "\n" + lines(3, 4) + zeros);
    EXPECT_EQ(rig.admitted(), lines(1, 4)) << hole;
  }
}

TEST(LineScanner, SumsUpAFloodOfDamage) {
  Rig rig;
  std::string text;
  for (int i = 0; i < 5000; ++i) text += "mere rubbish\n";
  rig.read(hand_made(), text);
  rig.scanner.tick(rig.now + 61s);
  EXPECT_EQ(std::count(rig.log().begin(), rig.log().end(), '\n'), 101);
  EXPECT_THAT(rig.log(), HasSubstr("skipped 4900 more damaged lines"));
}

TEST(LineScanner, RandomDamageNeverTouchesOtherLines) {
  std::mt19937 random(1);
  for (int round = 0; round < 300; ++round) {
    std::string damaged = line(99);
    for (int i = 0; i < 3; ++i) damaged[random() % damaged.size()] = static_cast<char>(random());
    Rig rig;
    rig.read(journal(1), lines(1, 3) + damaged + "\n" + lines(3, 5), 1 + random() % 100);
    EXPECT_TRUE(rig.admitted().starts_with(lines(1, 3)) && rig.admitted().ends_with(lines(3, 5)));
  }
}

// Every (article, peer) in admitted lines. A line with no peers would go to all, and shows as *.
std::multiset<std::string> offers(const std::string& admitted) {
  std::multiset<std::string> all;
  std::istringstream rows(admitted);
  for (std::string row; std::getline(rows, row);) {
    std::istringstream words(row);
    std::string location;
    std::string id;
    words >> location >> id;
    const std::size_t before = all.size();
    for (std::string peer; words >> peer;) all.insert(fmt::format("{} {} {}", location, id, peer));
    if (all.size() == before) all.insert(id + " *");
  }
  return all;
}

TEST(SplitLineJoiner, ALineCutAtAnyByteIsRejoinedInEitherOrder) {
  const std::string whole = line(5, "alpha ab") + "\n";
  for (std::size_t cut = 1; cut < whole.size(); ++cut) {
    for (const SourceInfo& next : {journal(2), spill(2)}) {
      for (const bool head_first : {true, false}) {
        Rig rig;
        if (head_first) rig.read(journal(1), lines(1, 2) + whole.substr(0, cut));
        rig.read(next, whole.substr(cut) + lines(2, 3));
        if (!head_first) rig.read(journal(1), lines(1, 2) + whole.substr(0, cut));
        EXPECT_EQ(offers(rig.admitted()), offers(lines(1, 3) + whole)) << cut;
      }
    }
  }
}

TEST(SplitLineJoiner, AHalfAloneOrSplicedNeverBecomesAWrongOffer) {
  const std::string whole = line(5, "alpha ab") + "\n";
  const auto right = offers(whole + lines(6, 7, "a2"));
  for (std::size_t cut = 1; cut < whole.size(); ++cut) {
    for (const std::string& fragment : {whole.substr(0, cut), whole.substr(cut)}) {
      Rig rig;
      rig.read(journal(1), fragment);
      rig.read(spill(2), whole.substr(0, cut) + lines(6, 7, "a2"));
      for (const auto& offer : offers(rig.admitted())) EXPECT_TRUE(right.contains(offer)) << offer;
      EXPECT_THAT(rig.admitted(), HasSubstr(lines(6, 7, "a2")));
    }
  }
}

TEST(SplitLineJoiner, HalvesOfDifferentLinesStayApart) {
  Rig rig;
  rig.read(journal(1), line(5).substr(0, 20));
  rig.read(journal(2), line(5).substr(20, 18) + " <6@test> a\n");
  // Only the order tells whose names these are, and here it does not.
  rig.read(journal(3), line(7, "al"));
  rig.read(journal(4), line(8, "ab"));
  rig.read(spill(5), "pha\n");
  EXPECT_EQ(rig.admitted(), "");
}

TEST(SplitLineJoiner, AHeadDoesNotWaitPastAJournalThatStartedClean) {
  Rig rig;
  rig.read(journal(1), line(7, "al"));
  rig.read(journal(2), lines(1, 2));
  rig.read(journal(3), "pha\n");
  EXPECT_EQ(rig.admitted(), lines(1, 2));
}

TEST(SplitLineJoiner, ALaterCleanStartDoesNotPartAHeadFromItsTail) {
  Rig rig;
  rig.scan(journal(1), line(7, "al"));
  rig.scan(journal(2), "pha\n");
  rig.scan(journal(3), lines(1, 2));
  rig.join();
  EXPECT_EQ(rig.admitted(), lines(1, 2) + lines(7, 8, "alpha"));
  EXPECT_TRUE(rig.joiner.empty());
}

TEST(SplitLineJoiner, TheTailsOfASpillFileGoWithTheHeadsInOrder) {
  Rig rig;
  rig.read(journal(1), line(7, "al"));
  rig.read(journal(2), line(8, "a"));
  rig.read(spill(3), "pha\n" + lines(1, 2) + "b\n");
  EXPECT_EQ(rig.admitted(), lines(1, 2) + lines(7, 8, "alpha") + lines(8, 9, "ab"));
}

// In these two, the tail of the first line never came.
TEST(SplitLineJoiner, OneTailThatCannotFitShowsThatTheOrderIsWrong) {
  Rig rig;
  rig.scan(journal(1), line(6, "a"));
  rig.scan(journal(2), line(7, "alpha a"));
  rig.read(spill(3), "b\n" + lines(1, 2) + "test> ab\n");
  EXPECT_EQ(rig.admitted(), lines(7, 8, "alpha") + lines(1, 2));
}

TEST(SplitLineJoiner, ANewTailHoldsBackEveryJoinThatItsNumberDecides) {
  Rig rig;
  rig.read(journal(1), line(6, "a"));
  rig.read(journal(2), line(7, "a"));
  rig.read(spill(3), "b\n");
  rig.scan(spill(5), "lpha\n");
  rig.joiner.join_by_order({}, rig.now + 900ms);
  rig.read(journal(4), line(8, "a"));
  EXPECT_EQ(rig.admitted(), "");
}

TEST(SplitLineJoiner, TheEndOfAMessageIdIsNotTakenForAName) {
  Rig rig;
  rig.read(journal(1), line(7, "a"));
  rig.read(journal(2), "test> ab\n");
  EXPECT_EQ(rig.admitted(), "");
  EXPECT_TRUE(rig.joiner.has_heads());
}

TEST(SplitLineJoiner, AJoinWaitsForAJournalThatMayHaveAnotherHead) {
  for (const SourceInfo& next : {journal(2), spill(2)}) {
    Rig rig;
    rig.scan(journal(1), line(7, "a") + lines(1, 2));
    rig.scan(next, "b\n");
    rig.join({{journal(1).began}});
    EXPECT_EQ(rig.admitted(), lines(1, 2));
  }
}

TEST(SplitLineJoiner, AJoinWaitsForAKeeperThatIsSlowToStart) {
  Rig rig;
  rig.scan(journal(1), line(7, "a"));
  rig.scan(journal(3), "b\n");
  rig.joiner.join_by_order({}, rig.now + 900ms);
  EXPECT_TRUE(rig.joiner.is_waiting());
  rig.read(journal(2), "lpha\n" + line(8, "a"));
  EXPECT_EQ(offers(rig.admitted()), offers(lines(7, 8, "alpha") + lines(8, 9, "ab")));
}

TEST(SplitLineJoiner, ALineThatNamesNoPeersIsRejoined) {
  Rig rig;
  rig.read(journal(1), line(7, ""));
  rig.read(journal(2), "\n");
  EXPECT_EQ(rig.admitted(), lines(7, 8, ""));
}

TEST(SplitLineJoiner, SaysThatALineWithNoPeersMayStillBeJoined) {
  Rig rig;
  rig.scan(journal(1), line(7, ""));
  EXPECT_FALSE(rig.joiner.may_join_unrouted());
  rig.scan(journal(2), "\n");
  rig.join({{journal(1).began}});
  EXPECT_TRUE(rig.joiner.may_join_unrouted());
  rig.join();
  EXPECT_FALSE(rig.joiner.may_join_unrouted());
}

TEST(SplitLineJoiner, ATailWhoseHeadIsLostDoesNotUseUpAnothers) {
  Rig rig;
  rig.read(journal(1), line(5).substr(20) + "\n" + line(6).substr(0, 20));
  rig.read(journal(2), line(6).substr(20) + "\n");
  EXPECT_EQ(rig.admitted(), lines(5, 7));
}

TEST(SplitLineJoiner, TailsThatEndAlikeKeepTheirOwnPeers) {
  Rig rig;
  rig.scan(journal(3), "@test> ab\n");
  rig.scan(journal(1), token(7) + " <7");
  rig.scan(journal(2), "@test> alpha\n" + token(8) + " <8");
  rig.join();
  EXPECT_EQ(rig.admitted(), lines(7, 8, "alpha") + lines(8, 9, "ab"));
}

TEST(SplitLineJoiner, GivingUpOneHeadDoesNotMakeAnotherCertain) {
  Rig rig;
  rig.read(journal(2), line(8, "a"));
  rig.now += 5min;
  rig.read(journal(1), line(7, "a"));
  rig.read(spill(3), "b\n");
  rig.now += 6min;
  rig.join();
  rig.join();
  EXPECT_EQ(rig.admitted(), "");
}

TEST(SplitLineJoiner, AHeadOutlastsAJournalThatIsLongInTheReading) {
  Rig rig;
  rig.scan(journal(1), line(7, "a") + lines(1, 2));
  rig.scan(spill(2), "b\n");
  rig.now += 1h;
  rig.join({{journal(1).began}});
  rig.join();
  EXPECT_EQ(rig.admitted(), lines(1, 2) + lines(7, 8, "ab"));
}

TEST(SplitLineJoiner, AHeadThatIsGivenUpIsLoggedAndCounted) {
  Rig rig;
  rig.read(journal(1), line(7, "al"));
  rig.joiner.join_by_order({}, rig.now + 11min);
  EXPECT_EQ(rig.joiner.lines_lost(), 1);
  EXPECT_THAT(rig.log(),
              HasSubstr("lost the rest of a line that was cut in two: " + line(7, "al")));
}

TEST(SplitLineJoiner, OutliveTheProcessForAWhile) {
  std::string note;
  {
    Rig first;
    first.read(journal(1), line(5).substr(0, 20));
    first.joiner.save();
    note = first.queue.now.notes.at(std::string(SplitLineJoiner::kNoteKey));
  }
  Rig second;
  second.joiner.restore(note);
  second.read(journal(2), line(5).substr(20) + "\n");
  EXPECT_EQ(second.admitted(), lines(5, 6));
  second.joiner.restore(note);
  second.joiner.join_by_order({}, second.now + 1h);
  EXPECT_TRUE(second.joiner.empty());
}

}  // namespace
}  // namespace ringfeed::input
