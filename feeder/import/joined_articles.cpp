#include "feeder/import/joined_articles.h"

#include <array>
#include <cstdint>

#include "feeder/import/formats/lines.h"
#include "feeder/spool/wire.h"

namespace ringfeed::importer {
namespace {

bool announces_quotation(std::string_view line) {
  if (trim(line).ends_with(':')) return true;
  if (line.find("--") == std::string_view::npos) return false;
  const std::string text = lower_case(line);
  constexpr std::array kWords{"forward", "original", "begin", "included", "cut here"};
  return text.find("end ") == std::string::npos &&
         std::ranges::any_of(kWords, [&](auto word) { return text.find(word) != text.npos; });
}

}  // namespace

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
      const std::string_view id = spool::header_value(block, "Message-ID");
      if (line == "\r" && !id.empty() && !spool::header_value(block, "Newsgroups").empty() &&
          !(stated_lines ? *stated_lines >= lines : announces_quotation(introduction))) {
        return id;
      }
    }
    if (!continues_header(line) && starts_with_header(line) && !trim(line).ends_with(':')) {
      block_at = line_at;
    } else if (!trim(line).empty() && !line.starts_with("From ")) {
      introduction = line;
    }
  }
  return std::nullopt;
}

}  // namespace ringfeed::importer
