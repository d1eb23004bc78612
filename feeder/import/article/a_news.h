// The format of A News, which RFC 850 describes in section 2. It has no headers:
//
//   Aeagle.642                        "A" and the article's id
//   net.general                       its newsgroups
//   cbosgd!mhuxj!mhuxt!eagle!jerry    its path
//   Fri Nov 19 16:14:55 1982
//   Usenet Etiquette - Please Read    its title
//   The body follows at once.
//
// This keeps no state, so any thread may call it.
#pragma once

#include <optional>
#include <string_view>

namespace ringfeed::importer {

// The views point into the text, and the first five have no line ends.
struct ANewsArticle {
  std::string_view id;
  std::string_view newsgroups;
  std::string_view path;
  std::string_view date;
  std::string_view title;
  std::string_view body;
};

// Returns nothing if the text is not in this format. Its first five lines are enough to tell.
std::optional<ANewsArticle> parse_a_news(std::string_view text);

}  // namespace ringfeed::importer
