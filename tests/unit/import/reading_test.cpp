// From bytes to checked articles: formats, batches, dates and the duties of a relay.
#include <gmock/gmock.h>
#include <zlib.h>

#include <random>

#include "feeder/import/date.h"
#include "feeder/import/formats/file_list.h"
#include "feeder/import/formats/formats.h"
#include "feeder/import/relay.h"

namespace ringfeed::importer {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using Texts = std::vector<std::string>;

struct Collected final : Collector {
  void article(const FoundArticle& found) override { articles.emplace_back(found.text); }
  void reject(std::string_view, std::string_view reason) override { faults.emplace_back(reason); }
  void error(std::string_view message) override { faults.emplace_back(message); }
  void count_read(std::uint64_t) override {}
  void idle() override {}
  bool stopping() const override { return false; }

  Texts articles;
  Texts faults;
};

class Trickle final : public ByteSource {
 public:
  explicit Trickle(std::string_view bytes) : all_(bytes) {}
  Result<std::size_t> read(std::span<char> room) override { return all_.read(room.first(1)); }

 private:
  MemorySource all_;
};

// Reads the bytes whole and one at a time, which must come to the same.
Collected read(std::string_view bytes, ByteSize limit = {kMiB}) {
  Collected collected;
  MemorySource whole(bytes);
  read_input(whole, "in", limit, collected);
  Collected slowly;
  Trickle trickle(bytes);
  read_input(trickle, "in", limit, slowly);
  EXPECT_EQ(collected.articles, slowly.articles);
  EXPECT_EQ(collected.faults.size(), slowly.faults.size());
  return collected;
}

std::string framed(const std::string& text, std::int64_t miscount = 0) {
  return "#! rnews " + std::to_string(text.size() + miscount) + "\n" + text;
}

std::string with_crlf(std::string_view text) {
  std::string result;
  for (const char c : text) result += c == '\n' ? "\r\n" : std::string(1, c);
  return result;
}

std::string gzipped(std::string text) {
  z_stream stream{};
  deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY);
  std::string packed(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

const std::string kOne = "Subject: one\n\nFirst\n";
const std::string kTwo = "Subject: two\n\n#!/bin/sh\n.\nSecond\n";
const std::string kThree = "Subject: three\n\nThird\n";
const std::string kBatch = framed(kOne) + framed(kTwo) + framed(kThree);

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
  EXPECT_THAT(read("#! cunbatch\n\x1f\x9d\x90").faults, ElementsAre(HasSubstr("compress")));
  EXPECT_THAT(read(gzipped(gzipped(gzipped(gzipped(kOne))))).faults,
              ElementsAre(HasSubstr("times over")));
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
  ASSERT_TRUE(starts_with_file_list(input));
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
  EXPECT_EQ(parse_date("1 Jan 49 00:00"), parse_date("1 Jan 2049 00:00"));
}

TEST(Date, RefusesWhatIsNoDate) {
  for (const char* text : {"", "yesterday", "19 Nov 1982", "31 Nov 1982 10:00", "19 Nov 10:00",
                           "19 Nov 1982 24:00", "19 Nov 1982 10:", "19 Nov 19820 10:00",
                           "19 Nov 1982 10:00 +0599", "19 Nov 1982 10:00 (", "11/19/82 10:00"}) {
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

TEST(Relay, ChangesNothingButPath) {
  const std::string rest = kId + kGroups + kDate + "\nPath: \xff\n";
  EXPECT_EQ(relayed("PATH:  a!b\n" + rest, "us"), with_crlf("PATH:  us!a!b\n" + rest + ".\n"));
}

}  // namespace
}  // namespace ringfeed::importer
