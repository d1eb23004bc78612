// From bytes to checked articles: formats, batches, dates and the duties of a relay.
#include <gmock/gmock.h>

#include <map>
#include <random>

#include "feeder/import/article/date.h"
#include "feeder/import/formats/file_list.h"
#include "feeder/import/relay.h"
#include "tests/unit/import/samples.h"

namespace ringfeed::importer {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

TEST(Rnews, ReadsEveryWrapping) {
  for (const std::string& bytes :
       {kBatch, kBatch + "\n\n", "\xef\xbb\xbf" + kBatch, gzipped(kBatch),
        "#! gunbatch\n" + gzipped(kBatch), gzipped(kBatch) + std::string(100, '\0'),
        gzipped(kBatch.substr(0, 30)) + gzipped(kBatch.substr(30))}) {
    const Collected collected = read(bytes);
    EXPECT_THAT(collected.articles, ElementsAre(kOne, kTwo, kThree));
    EXPECT_THAT(collected.faults, IsEmpty());
  }
}

TEST(Rnews, TakesCrlfCountedAsOneByteOrTwo) {
  const Texts expected{with_crlf(kOne), with_crlf(kTwo), with_crlf(kThree)};
  EXPECT_EQ(read(with_crlf(kBatch)).articles, expected);
  EXPECT_EQ(read(framed(expected[0]) + framed(expected[1]) + framed(expected[2])).articles,
            expected);
}

TEST(Rnews, LeavesABatchInsideAnArticleAlone) {
  const std::string outer = "Subject: outer\n\n" + kBatch;
  EXPECT_THAT(read(framed(outer) + framed(kOne)).articles, ElementsAre(outer, kOne));
}

TEST(Rnews, LosesOnlyTheMiscountedArticle) {
  const std::string offset = "in: offset " + std::to_string(framed(kOne).size()) + ":";
  for (std::int64_t by = -std::ssize(kTwo); by < 100; ++by) {
    // A count that swallows exactly the next article looks like a batch inside an article.
    if (by == 0 || by == std::ssize(framed(kThree))) continue;
    const Collected collected = read(framed(kOne) + framed(kTwo, by) + framed(kThree));
    EXPECT_THAT(collected.articles, ElementsAre(kOne, kThree)) << by;
    EXPECT_THAT(collected.faults, ElementsAre(AllOf(HasSubstr(offset), HasSubstr("miscounted"))))
        << by;
  }
}

TEST(Rnews, KeepsWhatIsWholeWhereverItIsCut) {
  const std::size_t whole = framed(kOne).size();
  for (std::size_t cut = whole + 1; cut < whole + framed(kTwo).size(); ++cut) {
    const Collected collected = read(kBatch.substr(0, cut));
    EXPECT_THAT(collected.articles, ElementsAre(kOne)) << cut;
    EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("offset " + std::to_string(whole)))) << cut;
  }
}

TEST(Rnews, FindsABatchAppendedToACutOne) {
  EXPECT_THAT(read(framed(kOne).substr(0, 18) + framed(kTwo) + framed(kThree)).articles,
              ElementsAre(kTwo, kThree));
}

TEST(Rnews, NeverPassesPartOfAnArticleFromCutGzipData) {
  const std::string packed = gzipped(kBatch);
  for (std::size_t cut = 2; cut < packed.size(); ++cut) {
    const Collected collected = read(packed.substr(0, cut));
    Texts expected{kOne, kTwo, kThree};
    expected.resize(collected.articles.size());
    EXPECT_EQ(collected.articles, expected);
    EXPECT_THAT(collected.faults, ::testing::Contains(HasSubstr("gzip data is truncated"))) << cut;
  }
  const std::string article = gzipped(kOne);
  EXPECT_THAT(read(article.substr(0, article.size() - 1)).articles, IsEmpty());
}

TEST(Rnews, RoundTripsAnyBytes) {
  std::mt19937 random(1);
  const Texts parts{"\n", "\r\n", "\r", ".", "#! rnews 3\n", "#!", "x", std::string(1, '\0')};
  for (int round = 0; round < 300; ++round) {
    Texts articles(1 + random() % 4);
    std::string batch;
    for (std::string& text : articles) {
      for (auto n = random() % 12; n > 0; --n) text += parts[random() % parts.size()];
      batch += framed(text);
    }
    ASSERT_EQ(read(batch).articles, articles);
  }
}

TEST(Formats, NameTheLimitOnSize) {
  const Collected collected = read(kBatch, {kThree.size()});
  EXPECT_THAT(collected.articles, ElementsAre(kOne, kThree));
  EXPECT_THAT(collected.faults, ElementsAre(HasSubstr("max-article-size")));
  EXPECT_THAT(read(gzipped(kTwo), {20}).faults, ElementsAre(HasSubstr("max-article-size")));
}

TEST(Formats, SayWhatTheyCannotRead) {
  EXPECT_THAT(read("").faults, ElementsAre(HasSubstr("empty")));
  EXPECT_THAT(read("Dear all,\n").faults, ElementsAre(HasSubstr("neither")));
  for (const auto& [text, name] :
       std::map<std::string, std::string>{{"!BDN", "Outlook"},
                                          {"7z\xbc\xaf\x27\x1c", "7-Zip"},
                                          {"#! c7unbatch\nabc\n", "7-bit"},
                                          {"<!DOCTYPE html>\n<html>\n", "web page"},
                                          {"From 1\rPath: a\rSubject: b\r", "CR alone"},
                                          {"From what I hear,\nit works.\n", "unknown"}}) {
    EXPECT_THAT(read(gzipped(text)).faults, ElementsAre(HasSubstr(name)));
  }
}

TEST(Formats, PassOnANewsAsItIs) {
  const std::string text =
      "Aucbvax.12\nnet.general\nucbvax!joe\nFri Nov 19 16:14:55 1982\nTitle\nBody\n";
  EXPECT_THAT(read(gzipped(text)).articles, ElementsAre(text));
}

TEST(Formats, PassOverEmptyLinesAtTheStart) {
  EXPECT_THAT(read("\n\r\n" + kOne).articles, ElementsAre(kOne));
}

TEST(Formats, DecodeUtf16) {
  std::string wide = "\xff\xfe";
  for (const char c : kOne) wide += {c, '\0'};
  EXPECT_THAT(read(wide).articles, ElementsAre(kOne));
}

TEST(FileList, SplitsLinesAndSkipsOnlyTheDamagedOnes) {
  const std::string text = "\r\n a/1\t<1@x>  p q\r\n@0301@ <2@x>\n" + std::string(2 * kMiB, 'x') +
                           "\nmy file <3@x>\n\nb/2";
  MemorySource source(text);
  ByteReader input(source);
  ASSERT_TRUE(starts_with_file_list(input, [](std::string_view) { return false; }));
  Collected collected;
  Texts lines;
  read_file_list(input, "list", collected, [&](const ListedFile& line) {
    lines.emplace_back(line.place);
    for (const auto field : {line.location, line.message_id, line.peers}) {
      (lines.back() += '|') += field;
    }
  });
  EXPECT_THAT(lines, ElementsAre("list:2|a/1|<1@x>|p q", "list:5|my file|<3@x>|", "list:7|b/2||"));
  EXPECT_THAT(collected.faults,
              ElementsAre(HasSubstr("list:3: expected"), HasSubstr("list:4: the line")));
}

TEST(FileList, NeedsMoreThanWordsToBeOne) {
  const auto is_list = [](std::string_view text) {
    MemorySource source(text);
    ByteReader input(source);
    return starts_with_file_list(input, [](std::string_view file) { return file == "here"; });
  };
  for (const char* text : {"", "here\n", "gone\nhere\n", "a/gone\n", "gone <1@x>\n"}) {
    EXPECT_TRUE(is_list(text)) << text;
  }
  for (const char* text : {"Title\nSome prose\n", "{\n}\n", "\nFrom: a <a@x>\n"}) {
    EXPECT_FALSE(is_list(text)) << text;
  }
}

constexpr std::chrono::sys_seconds kMoment{406'588'495s};  // 1982-11-19 21:14:55 UTC

TEST(Date, ReadsOldAndNewSpellings) {
  for (const char* text :
       {"Fri, 19 Nov 1982 16:14:55 -0500", "Friday, 19-Nov-82 16:14:55 EST",
        "19 nov 82 21:14:55 GMT", "Fri Nov 19 21:14:55 1982", "Fri Nov 19 13:14:55 PST 1982",
        "Sat, 20 Nov 1982 02:44:55 +0530 (IST (x\\)))", "19 November 1982\r\n 21:14:55 Z",
        "Fri, 19 Nov 82 16:14:55-EST", "19 Nov 1982 22:14:55 GMT+01:00",
        "19 Nov 082 21:14:55 XYZ"}) {
    EXPECT_EQ(parse_date(text), kMoment) << text;
  }
  EXPECT_EQ(parse_date("19 Nov 1982 21:14 UT"), kMoment - 55s);
  EXPECT_EQ(parse_date("29 Feb 000 00:00"), parse_date("29 Feb 2000 00:00"));
  EXPECT_EQ(parse_date("1 Jan 49 00:00"), parse_date("1 Jan 2049 00:00"));
}

TEST(Date, PutsUpWithWhatInndDoes) {
  for (const char* text :
       {"19 Nov 1982 21:14:55 0200", "19 Nov 1982 21:14:55 \"GMT\"", "19 Nov 1982 16:14:55 EST5EDT",
        "19 Nov 1982 21:14:55 (", "19 Nov 1982 22:53:55 +0099", "19 Nov 1982 21:14:55.123 Jun",
        "Fri(, 19 Nov 1982 21:14:55 )", "mar., 19 Nov 1982 21:14:55",
        "P\xe1tek; 19Nov198221 : 14 (a) :55"}) {
    EXPECT_EQ(parse_date(text), kMoment) << text;
  }
}

TEST(Date, RefusesWhatIsNoDate) {
  for (const char* text :
       {"", "yesterday", "19 Nov 1982", "31 Nov 1982 10:00", "19 Nov 10:00", "19 Nov 1982 24:00",
        "19 Nov 1982 10:", "19 Nov 19820 10:00", "11/19/82 10:00"}) {
    EXPECT_EQ(parse_date(text), std::nullopt) << text;
  }
}

std::string relayed(const std::string& text, std::string_view pathhost = "") {
  const auto result = relay({.text = text}, pathhost, kMoment);
  return result ? std::string(result->wire.view()) : "rejected: " + result.error().message;
}

const std::string kId = "Message-ID: <1@x>\n";
const std::string kGroups = "Newsgroups: a.b\n";
const std::string kDate = "Date: 19 Nov 82 21:14:55 GMT\n";

TEST(Relay, RejectsWithTheReason) {
  EXPECT_THAT(relayed(kGroups + kDate + "\n" + kId), HasSubstr("no Message-ID"));
  EXPECT_THAT(relayed(kId + kDate + "Newsgroups: \n"), HasSubstr("<1@x>: it has no Newsgroups"));
  EXPECT_THAT(relayed(kId + kGroups), HasSubstr("no Date"));
  EXPECT_THAT(relayed(kId + kGroups + "Date: soon\n"), HasSubstr("cannot be read: soon"));
  EXPECT_THAT(relayed(kId + kGroups + kDate, "us"), HasSubstr("no Path"));
  for (const char* id : {"1@x", "<1@x", "<>", "<1 @x>", "<1\r@x>", "<\xe9@x>"}) {
    EXPECT_THAT(relayed(kGroups + kDate + "Message-ID: " + id + "\n"), HasSubstr("malformed"));
  }
  EXPECT_THAT(relayed(kGroups + kDate + "Message-ID: <" + std::string(249, 'x') + ">\n"),
              HasSubstr("250 bytes"));
}

TEST(Relay, AllowsADayAheadByTheInjectionDateFirst) {
  const std::string start = kId + kGroups;
  EXPECT_THAT(relayed(start + "Date: 20 Nov 82 21:14:55 GMT\n"), ::testing::StartsWith("Message"));
  EXPECT_THAT(relayed(start + "Date: 20 Nov 82 21:14:56 GMT\n"), HasSubstr("future"));
  EXPECT_THAT(relayed(start + kDate + "Injection-Date: 1 Jan 1990 00:00\n"), HasSubstr("future"));
  EXPECT_THAT(relayed(start + "Date: 1 Jan 1990 00:00\nInjection-" + kDate),
              ::testing::StartsWith("Message"));
}

TEST(Relay, TellsJoinedArticlesFromAQuotedOne) {
  const std::string second =
      "Path: a!b\nFrom: c\nKeywords:\nMessage-ID:\n <2@x>\n" + kGroups + "\nText\n";
  const auto verdict = [&](const std::string& rest, std::string_view listed_id = "") {
    const std::string text = kId + kGroups + kDate + rest;
    const auto result =
        relay({.text = text, .may_be_several = true, .listed_id = listed_id}, "", kMoment);
    return result ? "sent" : result.error().message;
  };
  for (const char* first :
       {"\nBody\n", "\nBody\n\n", "\nNo line end", "\n", "\n-- \nWeb: here\n", "Lines: 1\n\nSee:\n",
        "\nBody\nArticle 5 of a.b:\n", "\n--- End forwarded message ---\n"}) {
    EXPECT_THAT(verdict(first + second), HasSubstr("another article, <2@x>,")) << first;
    EXPECT_EQ(verdict(first + second, "<1@x>"), "sent");
  }
  for (const char* first :
       {"Lines: 9\n\nLook.\n", "\nI got this:\n\n", "\nFYI:\n", "\n--- Forwarded message ---\n"}) {
    EXPECT_EQ(verdict(first + second), "sent") << first;
  }
  EXPECT_EQ(verdict("\n> Message-ID: <2@x>\n> " + kGroups + "\nNo.\n"), "sent");
  EXPECT_EQ(verdict("\nSubject: A mail\nMessage-ID: <2@x>\n\nText\n"), "sent");
}

TEST(Relay, ChangesNothingButPath) {
  const std::string rest = kId + kGroups + kDate + "\nPath: \xff\n";
  EXPECT_EQ(relayed("PATH:  a!b\n" + rest, "us"), with_crlf("PATH:  us!a!b\n" + rest + ".\n"));
}

}  // namespace
}  // namespace ringfeed::importer
