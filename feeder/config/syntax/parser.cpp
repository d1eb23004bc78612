#include "feeder/config/syntax/parser.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/text.h"
#include "feeder/config/keys/keys.h"

namespace ringfeed::config {
namespace {

using Kind = ConfigToken::Kind;
using Expect = Lexer::Expect;

std::optional<ConfigBlock::Kind> block_keyword(const ConfigToken& token) {
  if (token.kind != Kind::word) return std::nullopt;
  if (equal_ignoring_case(token.text, "peer")) return ConfigBlock::Kind::peer;
  if (equal_ignoring_case(token.text, "group")) return ConfigBlock::Kind::group;
  return std::nullopt;
}

bool is_key_name(std::string_view name) {
  const auto fits = [&](char c) { return is_letter(c) || is_digit(c) || c == '-' || c == '_'; };
  return !name.empty() && is_letter(name[0]) && std::ranges::all_of(name, fits);
}

// Only a name from the table is safe to print, since any other word may be part of a password.
std::string_view safe_name(std::string_view name) {
  const KeySpec* key = find_key(name);
  return key != nullptr ? key->name : "the key";
}

// Line ends mean nothing to the grammar, so a key with no value would take the next word as its
// value. Returns whether `value` looks like the start of another entry or block instead.
bool starts_next_entry(const ConfigToken& value, const ConfigToken& colon) {
  if (value.kind != Kind::word) return false;
  if (value.place == colon.place) return value.text.ends_with(':') && !value.text.ends_with("::");
  return value.text.find(':') != std::string::npos || block_keyword(value);
}

// One attempt at parsing a file in one dialect, made by the constructor. Its findings stay private
// until finish(), so that an attempt can be discarded. Each private function that returns a bool
// returns false once it has recorded an error.
class ConfigParser {
 public:
  ConfigParser(const std::string& path, std::string text, const ReadFile& reader, Dialect dialect)
      : lexer_(path, std::move(text), reader, dialect, findings_) {
    parsed_ = parse_body(file_, 0);
  }

  bool parsed() const { return parsed_; }
  bool saw_brace_in_value() const { return saw_brace_in_value_; }
  std::size_t entries_read() const { return entries_read_; }

  std::optional<ConfigBlock> finish(Findings& findings) {
    for (const Finding& found : findings_.all()) {
      findings.add(found.severity, found.place, found.cause);
    }
    return parsed_ ? std::optional(std::move(file_)) : std::nullopt;
  }

 private:
  bool fail(const FileLine& place, std::string_view cause) {
    // A string that lacks its closing quote runs on to the next quote, and the error shows up
    // there. The message points at the line where the string opened instead.
    if (multiline_string_ && multiline_string_->ends_on == place) {
      findings_.add(
          Severity::error, multiline_string_->opens_on.text(),
          fmt::format(
              "is a quote missing? This string runs on to line {}, and stray text follows it",
              place.line));
    } else {
      findings_.add(Severity::error, place.text(), cause);
    }
    return false;
  }

  // Fails with the lexer's error if `token` is one, and otherwise with `cause`.
  bool unexpected(const ConfigToken& token, const FileLine& place, std::string_view cause) {
    return token.kind == Kind::error ? fail(token.place, token.text) : fail(place, cause);
  }

  bool parse_body(ConfigBlock& block, std::size_t depth) {
    for (;;) {
      ConfigToken first = lexer_.next(Expect::name);
      if (first.kind == Kind::end) {
        if (depth == 0) return true;
        return fail(block.place, "the block that opens here has no closing '}'");
      }
      if (first.kind == Kind::close) {
        if (depth > 0) return true;
        return fail(first.place, "'}' closes no block");
      }
      if (!first.is_text()) return unexpected(first, first.place, expectation(block, first));

      ConfigToken second = lexer_.next(Expect::name);
      if (second.kind == Kind::colon) {
        if (!parse_key_value(block, std::move(first), second)) return false;
      } else if (const auto kind = block_keyword(first)) {
        block.blocks.push_back({.kind = *kind, .place = first.place});
        if (!parse_nested_block(block.blocks.back(), std::move(second), depth + 1)) return false;
      } else {
        return unexpected(second, first.place, expectation(block, first));
      }
    }
  }

  static std::string expectation(const ConfigBlock& block, const ConfigToken& found) {
    if (!block.entries.empty() && block.entries.back().place == found.place) {
      return fmt::format("stray text after the value of {}; a value with spaces needs \"quotes\"",
                         safe_name(block.entries.back().key));
    }
    if (const KeySpec* key = find_key(found.text)) {
      return fmt::format("expected ':' after {}", key->name);
    }
    return R"(expected "key: value", "peer NAME {" or "group NAME {")";
  }

  bool parse_key_value(ConfigBlock& block, ConfigToken key, const ConfigToken& colon) {
    if (!is_key_name(key.text)) {
      return fail(key.place, "a key starts with a letter, and holds only letters, digits, - and _");
    }
    ConfigToken value = lexer_.next(Expect::value);
    if (!value.is_text() || starts_next_entry(value, colon)) {
      return unexpected(value, key.place, fmt::format("{} has no value", safe_name(key.text)));
    }
    if (value.kind == Kind::word && value.text.ends_with('}')) saw_brace_in_value_ = true;
    if (const auto breaks = std::ranges::count(value.text, '\n')) {
      multiline_string_ = {value.place, value.place};
      multiline_string_->ends_on.line += breaks;
    }
    block.entries.push_back(
        {std::move(key.text), std::move(value.text), key.place, value.touches_comment});
    ++entries_read_;
    return true;
  }

  bool parse_nested_block(ConfigBlock& block, ConfigToken name, std::size_t depth) {
    const bool is_peer = block.kind == ConfigBlock::Kind::peer;
    const std::string_view what = is_peer ? "peer" : "group";
    if (depth > kMaxGroupDepth + (is_peer ? 1 : 0)) {
      return fail(block.place, fmt::format("nested past the limit of {} groups", kMaxGroupDepth));
    }
    if (!name.is_text()) return unexpected(name, block.place, fmt::format("{} has no name", what));
    block.name = std::move(name.text);
    const ConfigToken open = lexer_.next(Expect::name);
    if (open.kind != Kind::open) {
      return unexpected(open, block.place, fmt::format("expected '{{' after the {}'s name", what));
    }
    return parse_body(block, depth);
  }

  struct MultilineString {
    FileLine opens_on;
    FileLine ends_on;
  };

  Findings findings_;
  Lexer lexer_;
  ConfigBlock file_;
  std::optional<MultilineString> multiline_string_;
  std::size_t entries_read_ = 0;
  bool saw_brace_in_value_ = false;
  bool parsed_ = false;
};

}  // namespace

std::optional<ConfigBlock> parse_file(const std::string& path, const ReadFile& reader,
                                      Findings& findings) {
  auto text = read_text(reader, path);
  if (!text) {
    findings.add(Severity::error, "", text.error().message);
    return std::nullopt;
  }
  // innfeed reads "password: abc}" as a password that ends in a brace, whereas whoever writes
  // "port-number: 119}" means to close the block. Only one of the two dialects can balance the
  // braces. If neither does, the error is taken from the one that got further.
  ConfigParser strict(path, *text, reader, Dialect::innfeed);
  if (strict.parsed() || !strict.saw_brace_in_value()) return strict.finish(findings);
  ConfigParser tight(path, std::move(*text), reader, Dialect::tight_braces);
  const bool got_as_far = tight.parsed() || tight.entries_read() >= strict.entries_read();
  return (got_as_far ? tight : strict).finish(findings);
}

ConfigBlock skim_file(const std::string& path, const ReadFile& reader) {
  ConfigBlock flat;
  auto text = read_text(reader, path);
  if (!text) return flat;
  Findings ignored;
  Lexer lexer(path, std::move(*text), reader, Dialect::line_by_line, ignored);
  ConfigToken before;
  ConfigToken token = lexer.next(Expect::name);
  while (token.kind != Kind::end) {
    const bool after_key = token.kind == Kind::colon && before.kind == Kind::word;
    ConfigToken next = lexer.next(after_key ? Expect::value : Expect::name);
    if (after_key && next.is_text() && !starts_next_entry(next, token)) {
      if (find_key(before.text) != nullptr) {
        flat.entries.push_back({before.text, next.text, before.place});
      }
    } else if (after_key && next.kind == Kind::word && next.text.ends_with(':')) {
      // The value is missing, and the next key was read in its place, colon and all.
      next.text.pop_back();
      before = std::move(next);
      token.place = before.place;
      continue;
    }
    before = std::exchange(token, std::move(next));
  }
  return flat;
}

}  // namespace ringfeed::config
