#include "feeder/import/formats/formats.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "common/text.h"
#include "feeder/config/syntax/text_file.h"
#include "feeder/import/formats/gzip.h"
#include "feeder/import/formats/rnews.h"
#include "feeder/spool/wire.h"

namespace ringfeed::importer {
namespace {

constexpr std::size_t kFirstLineBytes = 1024;
constexpr int kMaxLayers = 3;  // a gzip file can be made to hold itself

// File names and tokens may hold a colon too, but no header's name has a / or an @ in practice.
bool starts_with_header(std::string_view line) {
  const std::size_t colon = line.find(':');
  if (colon == std::string_view::npos) return false;
  const std::string_view name = trim(line.substr(0, colon));
  return !name.empty() && std::ranges::all_of(name, [](char c) {
    return c > ' ' && c < '\x7f' && c != '/' && c != '@';
  });
}

// Whether `line`, which was read up to an LF, is really several lines that end in CR alone. One
// stray CR is not enough: the text after it must be a header that also ends in CR.
bool has_only_cr_ends(std::string_view line) {
  take_until(line, '\r');
  return starts_with_header(line) && line.find('\r') < trim(line).size();
}

// UUCP batchers put such a line before compressed data.
bool announces_compression(std::string_view line) {
  return line.starts_with("#!") && trim(line).ends_with("unbatch");
}

std::optional<std::string_view> unsupported_packer(std::string_view start) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kPackers{{
      {"\x1f\x9d", "compress"},
      {"BZh91AY", "bzip2"},
      {"\3757zXZ", "xz"},
      {"\x28\xb5\x2f\xfd", "zstd"},
      {"PK\3\4", "zip"},
  }};
  for (const auto& [magic, packer] : kPackers) {
    if (start.starts_with(magic)) return packer;
  }
  return std::nullopt;
}

// Removes layers of compression and encoding one at a time, and then reads what is inside.
struct InputDecoder {
  std::string_view name;
  ByteSize limit;
  Collector& collector;
  const OtherFormat& other;
  int layers = 0;

  void read(ByteSource& source) {
    ByteReader input(source);
    if (input.peek(kByteOrderMark.size()) == kByteOrderMark) input.skip(kByteOrderMark.size());
    if (announces_compression(input.peek_line(kFirstLineBytes))) input.skip_line();
    if (starts_with_gzip(input)) {
      GzipSource unpacked(input);
      unwrap(unpacked);  // a failure of `input` shows there as a failure of `unpacked`
      return;
    }
    read_content(input);
    if (const auto& failure = input.failure()) {
      collector.error(fmt::format("{}: offset {}: {}", name, input.offset(), failure->message));
    }
  }

  void unwrap(ByteSource& inner) {
    ++layers;
    if (layers <= kMaxLayers) {
      read(inner);
    } else {
      collector.error(fmt::format("{}: packed more than {} times over", name, kMaxLayers));
    }
  }

  void read_content(ByteReader& input) {
    const std::string line(input.peek_line(kFirstLineBytes));
    if (line.starts_with("\xff\xfe") || line.starts_with("\xfe\xff")) {
      read_wide_text(input);
    } else if (const auto packer = unsupported_packer(line)) {
      collector.error(fmt::format("{}: packed with {}; unpack it into --send -", name, *packer));
    } else if ((line.starts_with("#!") || starts_with_header(line)) && has_only_cr_ends(line)) {
      collector.error(fmt::format("{}: its lines end in CR alone; convert them to LF", name));
    } else if (line.starts_with("#!")) {
      read_rnews(input, name, limit, collector);
    } else if (starts_with_header(line)) {
      if (const auto text = peek_all(input)) {
        collector.article({.place = name, .text = *text, .is_wire = spool::is_wire(*text)});
      }
    } else {
      const bool was_read = other ? other(input) : false;
      if (was_read || input.failure()) return;
      collector.reject(name, line.empty() ? "the file is empty"
                                          : "it starts with neither a header nor \"#! rnews\"");
    }
  }

  void read_wide_text(ByteReader& input) {
    const auto bytes = peek_all(input);
    if (!bytes) return;
    const auto text = config::decode_text(std::string(*bytes), name);
    if (!text) {
      collector.error(text.error().message);
      return;
    }
    MemorySource decoded(*text);
    unwrap(decoded);
  }

  // Returns the rest of the input, or nothing if it cannot be read or is too large for an article.
  std::optional<std::string_view> peek_all(ByteReader& input) {
    const std::string_view text = input.peek(limit.bytes + 1);
    if (input.failure()) return std::nullopt;
    if (text.size() <= limit.bytes) return text;
    collector.reject(name, fmt::format("it is over max-article-size ({})", limit.bytes));
    return std::nullopt;
  }
};

}  // namespace

void read_input(ByteSource& source, std::string_view name, ByteSize max_article_size,
                Collector& collector, const OtherFormat& other) {
  InputDecoder{name, max_article_size, collector, other}.read(source);
}

}  // namespace ringfeed::importer
