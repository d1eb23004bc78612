#include "feeder/import/formats/emlx.h"

#include "feeder/import/formats/lines.h"
#include "feeder/import/formats/reasons.h"

namespace ringfeed::importer {
namespace {

constexpr std::size_t kMaxCountLine = 32;
constexpr std::size_t kMaxPropertyList = 64 * kKiB;
constexpr std::uint64_t kDeletedFlag = 0x2;

std::optional<std::uint64_t> stated_length(ByteReader& input) {
  const std::string_view line = input.peek_line(kMaxCountLine);
  return line.ends_with('\n') ? parse_integer<std::uint64_t>(trim(line)) : std::nullopt;
}

bool is_deleted(std::string_view properties) {
  constexpr std::string_view kKey = "<key>flags</key>";
  const std::size_t key = properties.find(kKey);
  if (key == std::string_view::npos) return false;
  properties.remove_prefix(key + kKey.size());
  take_until(properties, '>');
  const auto flags = parse_integer<std::uint64_t>(take_until(properties, '<'));
  return (flags.value_or(0) & kDeletedFlag) != 0;
}

}  // namespace

bool starts_with_emlx(ByteReader& input) {
  return stated_length(input) &&
         starts_with_header(input.peek_line(kKiB, input.peek_line(kMaxCountLine).size()));
}

void read_emlx(ByteReader& input, std::string_view name, ByteSize max_article_size,
               Collector& collector) {
  const std::uint64_t length = stated_length(input).value_or(0);
  input.skip_line();
  if (length > max_article_size.bytes) {
    collector.reject(name, over_limit(max_article_size));
    return;
  }
  const std::string_view all = input.peek(length + kMaxPropertyList);
  if (input.failure()) return;
  const std::string_view text = all.substr(0, length);
  const std::string_view properties = trim(all.substr(text.size()));
  if (text.size() < length || !(properties.empty() || properties.starts_with("<?xml"))) {
    collector.error(fmt::format(
        "{}: truncated or miscounted: no message ends after the {} bytes announced", name, length));
  } else if (is_deleted(properties)) {
    collector.skip(name, kMarkedDeleted);
  } else if (name.ends_with(".partial.emlx") ||
             text.find("\nX-Apple-Content-Length:") != std::string_view::npos) {
    collector.reject(name, "Apple Mail keeps parts of it elsewhere; export the mailbox from Mail");
  } else {
    collector.article({.place = name, .text = text});
  }
}

}  // namespace ringfeed::importer
