#include "feeder/import/formats/wire_articles.h"

#include "feeder/import/formats/header_block.h"
#include "feeder/import/formats/reasons.h"
#include "feeder/spool/wire.h"

namespace ringfeed::importer {
namespace {

constexpr int kMaxEmptyLinesBetween = 16;

struct Search {
  std::uint64_t offset = 0;  // after the final dot line, or where the search stopped
  bool has_found_end = false;
  bool is_within_line = false;

  // Goes on until it has found the end or passed `last`. Returns false at the end of the input.
  bool run(LookAhead& input, std::uint64_t last) {
    while (!has_found_end && offset <= last) {
      const std::string_view line = input.line(offset);
      if (line.empty()) return false;
      offset += line.size();
      has_found_end = !is_within_line && line == spool::kDotLine;
      is_within_line = !line.ends_with('\n');
    }
    return true;
  }
};

}  // namespace

bool starts_with_wire_article(ByteReader& input, ByteSize max_article_size) {
  LookAhead ahead(input);
  if (!ahead.line(ahead.start()).ends_with("\r\n")) return false;
  Search first{ahead.start()};
  if (!first.run(ahead, first.offset + max_article_size.bytes)) return false;
  // It is too long in either format, and only in this one can what follows be found.
  if (!first.has_found_end) return true;
  if (!spool::is_wire(ahead.text(ahead.start(), first.offset))) return false;
  if (ahead.line(first.offset).empty()) return true;
  Search second{ahead.after_empty_lines(first.offset, kMaxEmptyLinesBetween)};
  const HeaderBlock headers = sample_headers(ahead, second.offset);
  if (!headers.is_news() || headers.other_lines > 0) return false;
  return second.run(ahead, second.offset + max_article_size.bytes);
}

void read_wire_articles(ByteReader& input, std::string_view name, ByteSize max_article_size,
                        Collector& collector) {
  LookAhead ahead(input);
  for (bool is_first = true; !collector.stopping() && !input.peek(1).empty(); is_first = false) {
    const std::uint64_t start = ahead.start();
    Search search{start};
    search.run(ahead, start + max_article_size.bytes);
    const bool is_too_long = search.offset - start > max_article_size.bytes;
    while (is_too_long && !search.has_found_end && !collector.stopping()) {
      ahead.drop_before(search.offset);
      if (!search.run(ahead, search.offset)) break;
    }
    const bool is_only = is_first && ahead.line(search.offset).empty();
    if (is_only && input.failure()) return;
    const std::string place =
        is_only ? std::string(name) : fmt::format("{}: offset {}", name, start);
    if (is_too_long) {
      collector.reject(place, over_limit(max_article_size));
    } else if (!search.has_found_end) {
      collector.error(place + ": truncated: the file ends before this article's final dot");
    } else if (const auto text = ahead.text(start, search.offset); spool::is_wire(text)) {
      collector.article({.place = place, .text = text, .is_wire = true});
    } else {
      collector.reject(place, "it is among articles in wire format, but is not in that format");
    }
    ahead.drop_before(ahead.after_empty_lines(search.offset, kMaxEmptyLinesBetween));
  }
}

}  // namespace ringfeed::importer
