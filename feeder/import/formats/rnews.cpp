#include "feeder/import/formats/rnews.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/text.h"

namespace ringfeed::importer {
namespace {

constexpr std::string_view kSeparator = "#! rnews ";
constexpr std::size_t kMaxRnewsLine = 256;

// The count, if the line is "#! rnews COUNT". Some batchers add words after it.
std::optional<std::uint64_t> announced_size(std::string_view line) {
  if (!line.starts_with("#!")) return std::nullopt;
  line.remove_prefix(2);
  if (!equal_ignoring_case(take_word(line), "rnews")) return std::nullopt;
  return parse_integer<std::uint64_t>(take_word(line));
}

class RnewsReader {
 public:
  RnewsReader(ByteReader& input, std::string_view name, ByteSize limit, Collector& collector)
      : input_(input), name_(name), limit_(limit), collector_(collector) {}

  void read() {
    while (!collector_.stopping() && !only_space_from(0)) {
      const std::string place = fmt::format("{}: offset {}", name_, input_.offset());
      const auto length = measure_article();
      if (length) {
        collector_.article({.place = place, .text = input_.peek(*length)});
        input_.skip(*length);
      } else {
        collector_.error(fmt::format("{}: {}", place, length.error().message));
        skip_to_separator();
      }
    }
  }

 private:
  // Consumes the separator line, and returns the length of the article after it.
  Result<std::size_t> measure_article() {
    const auto size = announced_size(input_.peek_line(kMaxRnewsLine));
    input_.skip_line();
    if (!size) return Error{"expected \"#! rnews\" and a byte count"};
    if (*size > limit_.bytes) {
      return Error{fmt::format("{} bytes is over max-article-size ({})", *size, limit_.bytes)};
    }
    const std::size_t present = input_.peek(*size).size();
    if (present == *size && article_ends_at(*size)) return present;
    if (const auto length = length_with_crlf(*size); length && article_ends_at(*length)) {
      return *length;
    }
    if (present < *size) {
      return Error{fmt::format(
          "truncated or miscounted: {} bytes are announced, but only {} follow", *size, present)};
    }
    return Error{fmt::format("miscounted: no article ends after the {} bytes announced", *size)};
  }

  // RFC 1036 counts a line end as one byte, even where it is stored as CRLF. Returns the stored
  // length of an article whose `size` was counted that way, or nothing if it has no CRLF line ends
  // or is truncated.
  std::optional<std::size_t> length_with_crlf(std::size_t size) {
    if (!input_.peek_line(size).ends_with("\r\n")) return std::nullopt;
    std::size_t length = size;
    for (std::size_t searched = 0; searched < length;) {
      const std::string_view text = input_.peek(length + 1);
      if (text.size() < length) return std::nullopt;
      const std::size_t found = text.find("\r\n", searched);
      if (found == std::string_view::npos) break;
      searched = found + 2;
      ++length;
    }
    return length;
  }

  // Whether a separator, or the end of the batch, follows the next `length` bytes.
  bool article_ends_at(std::size_t length) {
    const std::string_view text = input_.peek(length + kSeparator.size());
    if (text.size() < length) return false;
    const std::string_view next = text.substr(length);
    const bool ends_line = text.substr(0, length).ends_with('\n');
    if (next.empty()) return ends_line || !input_.failure();
    // This matches a whole separator, or as much of one as a truncated batch still has.
    if (kSeparator.starts_with(next)) return true;
    if (next.starts_with("#!")) {
      return announced_size(input_.peek(length + kMaxRnewsLine).substr(length)).has_value();
    }
    return ends_line && only_space_from(length);
  }

  // Whether the input has only a little white space left from `start` on. Editors leave blank lines
  // at the end of a file.
  bool only_space_from(std::size_t start) {
    const std::string_view first = input_.peek(start + 1).substr(start);
    if (!trim(first).empty()) return false;
    const std::string_view rest = input_.peek(start + kMaxRnewsLine).substr(start);
    return rest.size() < kMaxRnewsLine && trim(rest).empty();
  }

  void skip_to_separator() {
    while (!collector_.stopping()) {
      const std::string_view line = input_.peek_line(kMaxRnewsLine);
      if (line.empty() || announced_size(line)) return;
      // Where a truncated batch was joined to another, the next separator is in the middle of a
      // line.
      const std::size_t separator = line.find(kSeparator, 1);
      if (separator != std::string_view::npos && line.ends_with('\n')) {
        input_.skip(separator);
      } else {
        input_.skip_line();
      }
    }
  }

  ByteReader& input_;
  std::string_view name_;
  ByteSize limit_;
  Collector& collector_;
};

}  // namespace

void read_rnews(ByteReader& input, std::string_view name, ByteSize max_article_size,
                Collector& collector) {
  RnewsReader(input, name, max_article_size, collector).read();
}

}  // namespace ringfeed::importer
