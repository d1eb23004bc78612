#include "feeder/import/flaw_tally.h"

#include <fmt/format.h>

#include "common/text.h"
#include "feeder/import/article/syntax.h"

namespace ringfeed::importer {
namespace {

// These bound the memory. All of Usenet has had fewer groups, and none with so long a name.
constexpr std::size_t kMaxNewsgroups = 250'000;
constexpr std::size_t kMaxNewsgroupName = 255;

}  // namespace

void FlawTally::add(const RelayedArticle& article, std::string_view place) {
  if (article.flaws.empty() && article.repaired.empty()) return;
  for (std::size_t row = 0; row < kFlawTable.size(); ++row) {
    FlawCount& count = counts_[row];
    if (article.repaired.has(kFlawTable[row].flaw)) ++count.repaired;
    if (!article.flaws.has(kFlawTable[row].flaw)) continue;
    if (count.left == 0) {
      const std::string_view id = article.message_id.empty() ? "that" : article.message_id;
      count.example = fmt::format("{} at {}", id, place);
    }
    ++count.left;
  }
}

void FlawTally::add_newsgroups(const RelayedArticle& article) {
  for (const std::string_view name : valid_newsgroups(article.newsgroups)) {
    if (const auto known = newsgroups_.find(name); known != newsgroups_.end()) {
      ++known->second;
    } else if (newsgroups_.size() < kMaxNewsgroups && name.size() <= kMaxNewsgroupName) {
      newsgroups_.emplace(name, 1);
    } else {
      has_unlisted_groups_ = true;
    }
  }
}

std::string FlawTally::warnings(Guesses guesses) const {
  std::string lines;
  for (std::size_t row = 0; row < kFlawTable.size(); ++row) {
    const FlawKind& kind = kFlawTable[row];
    const bool is_guess = kind.remedy == Remedy::server;
    if (counts_[row].left == 0 || (is_guess && guesses == Guesses::left_out)) continue;
    const bool is_beyond_repair = kind.remedy == Remedy::repair && repair_ == Repair::yes;
    lines += fmt::format("ringfeed: warning: {}innd rejects {} {}, such as {}; {}\n",
                         is_guess ? "by default, " : "", count_of(counts_[row].left, "article"),
                         kind.phrase, printable(counts_[row].example),
                         is_beyond_repair ? "that needs an editor" : kind.advice);
  }
  return lines;
}

std::string FlawTally::repairs() const {
  std::string lines;
  for (std::size_t row = 0; row < kFlawTable.size(); ++row) {
    if (counts_[row].repaired == 0) continue;
    lines += fmt::format("  repaired {} {}\n", count_of(counts_[row].repaired, "article"),
                         kFlawTable[row].phrase);
  }
  return lines;
}

std::string FlawTally::newsgroups() const {
  std::string lines;
  for (const auto& [name, count] : newsgroups_) {
    lines += fmt::format("newsgroup {} is needed for {}\n", name, count_of(count, "article"));
  }
  if (!has_unlisted_groups_) return lines;
  return lines + fmt::format("only the first {} newsgroups are listed, and no name over {} bytes\n",
                             kMaxNewsgroups, kMaxNewsgroupName);
}

}  // namespace ringfeed::importer
