// Writes articles with hostile bodies as each program would, and requires that each comes back byte
// for byte or is reported by its id, and that nothing else comes.
//
// Two things are left out, because no reader could know them from the bytes: an author's ">From "
// under a writer that quotes only "From ", and a whole message in a body that no count covers and
// no words announce.
#include <gmock/gmock.h>

#include <random>

#include "common/text.h"
#include "feeder/import/formats/separators.h"
#include "feeder/spool/wire.h"
#include "tests/unit/import/samples.h"

namespace ringfeed::importer {
namespace {

enum class Quotes { nothing, from, all_froms };
enum class Counts { lines, content_length, none, wrong };

struct Layout {
  std::string name;
  std::string before;
  std::string after;
  Quotes quotes = Quotes::nothing;
  std::string file_start;
};

void PrintTo(const Layout& layout, std::ostream* out) { *out << layout.name; }

const std::string kDatedSeparator = "From joe@example Mon Mar  4 10:00:00 1996\n";
const std::string kDelimiter = "\1\1\1\1\n";

const std::vector<Layout> kLayouts{
    {"mboxrd", kDatedSeparator, "\n", Quotes::all_froms},
    {"mboxo", kDatedSeparator, "\n", Quotes::from},
    {"unquoted", kDatedSeparator, "\n"},
    {"no_gap", kDatedSeparator, ""},
    {"archive_org", "From -8512345678901234567\n", "\n"},
    {"thunderbird", "From \n", "\n", Quotes::all_froms},
    {"eudora", "From ???@??? Mon Mar 04 10:00:00 1996\n", "\n"},
    {"rn", "Article 12 of a.b:\n", "\n\n"},
    {"trn_mailbox", kDatedSeparator + "Article: 12 of a.b\n", "\n\n", Quotes::from},
    {"inn_archive", "-----------\n", ""},
    {"mmdf", kDelimiter, kDelimiter},
    {"babyl", "\f\n0, unseen,,\n*** EOOH ***\n", "\x1f", Quotes::nothing, "BABYL OPTIONS:\n\x1f"},
    {"plain", "", ""},
    {"wire", "", ""},
};

std::string with_quotes(std::string_view body, Quotes quotes) {
  std::string result;
  while (!body.empty()) {
    const std::string_view line = take_until(body, '\n');
    if ((quotes != Quotes::nothing && line.starts_with(kFrom)) ||
        (quotes == Quotes::all_froms && is_quoted_from(line))) {
      result += '>';
    }
    (result += line) += '\n';
  }
  return result;
}

class Layouts : public ::testing::TestWithParam<Layout> {
 protected:
  std::string pick(const Texts& texts) { return texts[random_() % texts.size()]; }

  std::string hostile_body(Counts counts) {
    const Layout& layout = GetParam();
    const bool is_counted = counts == Counts::lines || counts == Counts::content_length;
    Texts parts{
        "Text\n", "\n",
        // Plain articles with CRLF are in wire format if one ends in a dot line.
        layout.name == "plain" ? ".\nText\n" : ".\n", "..\n", "-----------\nText\n",
        "Note: a\nAlso: b\nText\n", "From here on\n", "From 1993\nSmall: 10\nLarge: 14\n\nText\n",
        std::string("\0\xff\n", 3), "Article 3 of a.b:\nText\n", "#! rnews 12\n",
        "Lines: 1\nText\n", "\1\1\1\1\nText\n",
        "From " + std::string(40, 'c') + " Mon Sep 17 00:00:00 2001\nFrom: a\nSubject: b\n\n+a\n"};
    // Content-Length rules out mboxrd, and a plain "From " shows that the writer does not quote.
    if (layout.quotes == Quotes::nothing) parts.emplace_back(">From a\n>>From b\nFrom c\n");
    if (layout.quotes == Quotes::all_froms && counts != Counts::content_length &&
        counts != Counts::wrong) {
      parts.emplace_back(">From a\n>>From b\n");
    }
    const std::string introduction = is_counted ? pick({"", "\n"}) : "I got this:\n\n";
    const Texts separators{kDatedSeparator, "From ann Tue Mar  5 11:00:00 1996\n",
                           "Article 3 of a.b:\n", "-----------\n", ""};
    parts.push_back(introduction + pick(separators) + news(99, "Quoted\nat\nsome\nlength\n"));
    parts.push_back(introduction + kDatedSeparator + "From: a\nSubject: b\n\nA\nmail\n");
    if (is_counted && layout.name != "babyl" && layout.name != "wire") {
      parts.push_back("\n" + layout.before + news(99, "Quoted\n"));
      parts.push_back("\n" + layout.before + "Text\n");
    }
    std::string body;
    for (auto n = random_() % 5; n > 0; --n) body += pick(parts);
    // Only a count can tell an empty last line from the gap of an mbox.
    const bool needs_text = layout.after.empty() && !is_counted;
    return needs_text ? body + "Last\nlines\n" : body;
  }

  std::string count_header(Counts counts, const std::string& stored, bool has_crlf) {
    switch (counts) {
      case Counts::lines:
        return lines_header(stored);
      case Counts::content_length:
        return length_header(has_crlf ? with_crlf(stored) : stored);
      case Counts::wrong:
        return pick({lines_header(stored, 1), "Lines: 0x\n", length_header(stored, 1),
                     length_header(stored, -1), "Content-Length: 99999999999\n"});
      case Counts::none:
        break;
    }
    return "";
  }

  std::mt19937 random_{1};
};

TEST_P(Layouts, GiveEachArticleBackOrReportIt) {
  const Layout& layout = GetParam();
  std::size_t written = 0;
  std::size_t arrived = 0;
  for (int round = 0; round < 200; ++round) {
    const auto counts = static_cast<Counts>(round % 4);
    const bool has_crlf = random_() % 3 == 0;
    Texts articles;
    std::string bytes = layout.file_start;
    for (int number = 0; number < 5; ++number) {
      const std::string body = hostile_body(counts);
      const std::string stored = with_quotes(body, layout.quotes);
      const std::string header = count_header(counts, stored, has_crlf);
      const std::string text = news(number, body, header);
      if (layout.name == "wire") {
        bytes += articles.emplace_back(spool::to_wire(text).view());
      } else {
        articles.push_back(has_crlf ? with_crlf(text) : text);
        bytes += layout.before + news(number, stored, header) + layout.after;
      }
    }
    if (has_crlf && layout.name != "wire") bytes = with_crlf(bytes);
    SCOPED_TRACE(bytes);

    const Collected collected = read(bytes);
    for (const std::string& text : collected.articles) {
      ASSERT_THAT(articles, ::testing::Contains(text));
    }
    const auto is_truncated = [](const std::string& fault) {
      return fault.find("truncated") != std::string::npos;
    };
    for (std::size_t number = 0; number < articles.size(); ++number) {
      if (std::ranges::count(collected.articles, articles[number]) == 1) continue;
      ASSERT_FALSE(counts == Counts::content_length && !layout.after.empty())
          << "no cause for doubt";
      if (number + 1 == articles.size() && std::ranges::any_of(collected.faults, is_truncated))
        continue;
      ASSERT_THAT(collected.faults,
                  ::testing::Contains(::testing::HasSubstr("<" + std::to_string(number) + "@x>")));
    }
    written += articles.size();
    arrived += collected.articles.size();
  }
  // Plain articles with no count offer nothing to split them by.
  EXPECT_GT(arrived, written * (layout.name == "plain" ? 3 : 8) / 10);
}

INSTANTIATE_TEST_SUITE_P(Every, Layouts, ::testing::ValuesIn(kLayouts),
                         [](const auto& layout) { return layout.param.name; });

}  // namespace
}  // namespace ringfeed::importer
