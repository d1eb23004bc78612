#include "feeder/import/joined_articles.h"

#include <cstdint>

#include "feeder/import/formats/lines.h"
#include "feeder/import/formats/separators.h"
#include "feeder/spool/wire.h"

namespace ringfeed::importer {

std::optional<std::string_view> find_joined_article(std::string_view wire) {
  const std::size_t headers_end = wire.find("\r\n\r\n");
  if (headers_end == std::string_view::npos) return std::nullopt;
  const auto stated_lines = parse_integer<std::uint64_t>(spool::header_value(wire, "Lines"));

  std::string_view introduction;                  // the last line of prose
  std::size_t block_at = std::string_view::npos;  // where the current run of headers starts
  std::uint64_t lines = 0;
  for (std::string_view rest = wire.substr(headers_end + 4); !rest.empty();) {
    const std::size_t line_at = wire.size() - rest.size();
    const std::string_view line = take_until(rest, '\n');
    ++lines;
    if (block_at != std::string_view::npos) {
      if (starts_with_header(line) || continues_header(line)) continue;
      const std::string_view block = wire.substr(block_at, line_at - block_at);
      block_at = std::string_view::npos;
      std::string_view id = spool::header_value(block, "Message-ID");
      if (id.empty()) id = spool::header_value(block, "Article-I.D.");
      if (line == "\r" && !id.empty() && !spool::header_value(block, "Newsgroups").empty() &&
          !(stated_lines ? *stated_lines >= lines : announces_quotation(introduction))) {
        return id;
      }
    }
    if (!continues_header(line) && starts_with_header(line) && !trim(line).ends_with(':')) {
      block_at = line_at;
    } else if (!trim(line).empty() && separator_of(line) == Separator::none) {
      introduction = line;
    }
  }
  return std::nullopt;
}

}  // namespace ringfeed::importer
