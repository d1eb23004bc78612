#include "feeder/import/article/a_news.h"

#include <algorithm>

#include "common/text.h"
#include "feeder/import/article/date.h"
#include "feeder/import/formats/lines.h"

namespace ringfeed::importer {

std::optional<ANewsArticle> parse_a_news(std::string_view text) {
  if (!text.starts_with('A')) return std::nullopt;
  const std::string_view first = trim(take_until(text, '\n'));
  if (first.size() < 2 || starts_with_header(first) || std::ranges::any_of(first, is_space)) {
    return std::nullopt;
  }
  ANewsArticle article{.id = first.substr(1)};
  for (auto* line : {&article.newsgroups, &article.path, &article.date, &article.title}) {
    if (text.empty()) return std::nullopt;
    *line = trim(take_until(text, '\n'));
  }
  if (starts_with_header(article.date) || !parse_date(article.date)) return std::nullopt;
  article.body = text;
  return article;
}

}  // namespace ringfeed::importer
