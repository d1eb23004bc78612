#include "feeder/config/syntax/lexer.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/path.h"
#include "common/text.h"

namespace ringfeed::config {
namespace {

using Kind = ConfigToken::Kind;

constexpr std::string_view kInclude = "$INCLUDE";

// Each $INCLUDE counts this much towards the size limit, so that tiny files which include each
// other many times over still reach it quickly.
constexpr std::uint64_t kIncludeCostBytes = 256;

// Returns the length of the blank that starts `text`, or 0. Blanks are ASCII white space, the
// no-break spaces that come with text pasted from a web page, and the byte-order marks left inside
// files that were joined.
std::size_t blank_length(std::string_view text) {
  if (is_space(text[0])) return 1;
  for (const std::string_view blank : {"\xc2\xa0", "\xa0", "\xef\xbb\xbf"}) {
    if (text.starts_with(blank)) return blank.size();
  }
  return 0;
}

// The length of the 'quoted text' that starts `text`, or 0 if its quote is a stray one, which
// innfeed passes over.
std::size_t single_quoted_length(std::string_view text) {
  if (text.size() >= 3 && text[1] != '\n' && text[2] == '\'') return 3;
  const std::size_t last = text.find_first_of("'\n", 1);
  if (last == std::string_view::npos || text[last] != '\'') return 0;
  return text.substr(0, last).find(" #") == std::string_view::npos ? last + 1 : 0;
}

char unescaped(char c) {
  const std::size_t found = std::string_view("abfnrtv").find(c);
  return found == std::string_view::npos ? c : "\a\b\f\n\r\t\v"[found];
}

}  // namespace

std::string FileLine::text() const { return fmt::format("{}:{}", *file, line); }

Lexer::Lexer(const std::string& path, std::string text, const ReadFile& reader, Dialect dialect,
             Findings& findings)
    : reader_(reader), dialect_(dialect), findings_(findings), bytes_read_(text.size()) {
  sources_.push_back({std::move(text), {std::make_shared<const std::string>(path), 1}});
}

ConfigToken Lexer::next(Expect expect) {
  for (;;) {
    skip_blanks();
    const std::string_view rest = sources_.back().rest();
    if (rest.empty()) {
      if (sources_.size() == 1) return take(Kind::end, 0);
      sources_.pop_back();
    } else if (at_include(expect)) {
      const FileLine place = sources_.back().place;
      if (auto done = include(); !done) return {Kind::error, done.error().message, place};
    } else if (rest[0] == '"') {
      return double_quoted();
    } else if (rest[0] != '\'') {
      return word(expect);
    } else if (const std::size_t length = single_quoted_length(rest)) {
      ConfigToken token = take(Kind::quoted, length);
      token.text = rest.substr(1, length - 2);
      return token;
    } else {
      ++sources_.back().position;
    }
  }
}

void Lexer::skip_blanks() {
  SourceFile& source = sources_.back();
  for (std::string_view rest = source.rest(); !rest.empty(); rest = source.rest()) {
    const std::size_t length =
        rest[0] == '#' ? std::min(rest.find('\n'), rest.size()) : blank_length(rest);
    if (length == 0) return;
    if (rest[0] == '\n') ++source.place.line;
    source.position += length;
  }
}

bool Lexer::at_include(Expect expect) const {
  const SourceFile& source = sources_.back();
  const std::string_view rest = source.rest();
  const bool starts_line = source.position == 0 || source.text[source.position - 1] == '\n';
  return (starts_line || expect == Expect::name) &&
         equal_ignoring_case(rest.substr(0, kInclude.size()), kInclude) &&
         (rest.size() == kInclude.size() || is_space(rest[kInclude.size()]));
}

Result<> Lexer::include() {
  SourceFile& source = sources_.back();
  source.position = std::min(
      source.text.find_first_not_of(" \t", source.position + kInclude.size()), source.text.size());
  std::string_view rest = source.rest();
  if (rest.empty() || is_space(rest[0])) return Error{"$INCLUDE names no file"};
  const ConfigToken name =
      rest[0] == '"' ? double_quoted() : take(Kind::word, take_word(rest).size());
  if (name.kind == Kind::error) return Error{name.text};
  if (name.text.find('\n') != std::string::npos) return Error{"this file name spans lines"};

  if (sources_.size() > kMaxIncludeDepth) {
    return Error{
        fmt::format("$INCLUDE goes past the limit of {} files deep; does a file include "
                    "itself?",
                    kMaxIncludeDepth)};
  }
  bytes_read_ += kIncludeCostBytes;
  if (bytes_read_ <= kMaxConfigSize.bytes) {
    std::string path;
    auto text = read_included(name.text, path);
    if (!text) return Error{"cannot include " + text.error().message};
    if (bytes_read_ <= kMaxConfigSize.bytes) {
      sources_.push_back({std::move(*text), {std::make_shared<const std::string>(path), 1}});
      return {};
    }
  }
  return Error{fmt::format("with its included files the configuration is past the limit of {} MiB",
                           kMaxConfigSize.bytes / kMiB)};
}

// Looks beside the including file, and then in the current directory, where innfeed looks. Sets
// `path` to the file that it chose.
Result<std::string> Lexer::read_included(const std::string& name, std::string& path) {
  const FileLine& place = sources_.back().place;
  path = join_path(folder_of(*place.file), name);
  auto bytes = reader_(path);
  const std::string other_path = join_path(current_directory(), name);
  if (other_path != path && (bytes || bytes.error().kind == ErrorKind::not_found)) {
    auto other = reader_(other_path);
    if (other && !bytes) {
      path = other_path;
      bytes = std::move(other);
    } else if (other && *other != *bytes) {
      bytes_read_ += other->size();
      findings_.add(Severity::warning, place.text(),
                    fmt::format("including {}, where innfeed would take {}", path, other_path));
    }
  }
  if (!bytes) {
    if (bytes.error().kind == ErrorKind::too_large) bytes_read_ += kMaxConfigSize.bytes;
    return bytes;
  }
  bytes_read_ += bytes->size();
  return decode_text(std::move(*bytes), path);
}

ConfigToken Lexer::double_quoted() {
  ConfigToken token = take(Kind::quoted, 1);
  token.text.clear();
  SourceFile& source = sources_.back();
  bool escaped = false;
  while (source.position < source.text.size()) {
    const char c = source.text[source.position++];
    if (c == '\n') ++source.place.line;
    if (!escaped && (c == '"' || (c == '\n' && dialect_ == Dialect::line_by_line))) return token;
    if (escaped) {
      if (c != '\n') token.text += unescaped(c);  // an escaped line end only joins the lines
      escaped = false;
    } else if (c == '\\') {
      escaped = true;
    } else {
      token.text += c;
    }
  }
  return {Kind::error, "the quote that opens here is never closed", token.place};
}

ConfigToken Lexer::word(Expect expect) {
  const std::string_view rest = sources_.back().rest();
  const std::string_view enders = expect == Expect::name ? "#'\":{}" : "#'\"";
  std::size_t length = 0;
  while (length < rest.size() && !is_space(rest[length]) &&
         enders.find(rest[length]) == std::string_view::npos) {
    ++length;
  }
  while (dialect_ != Dialect::innfeed && length > 0 && rest[length - 1] == '}') --length;
  if (length <= 1) {
    if (rest[0] == ':') return take(Kind::colon, 1);
    if (rest[0] == '{') return take(Kind::open, 1);
    if (rest[0] == '}') return take(Kind::close, 1);
  }
  ConfigToken token = take(Kind::word, length);
  token.touches_comment = rest.substr(length).starts_with('#');
  return token;
}

ConfigToken Lexer::take(Kind kind, std::size_t length) {
  SourceFile& source = sources_.back();
  ConfigToken token{kind, source.text.substr(source.position, length), source.place};
  source.position += length;
  return token;
}

}  // namespace ringfeed::config
