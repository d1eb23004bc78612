#include "feeder/config/keys/values.h"

#include <arpa/inet.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "common/text.h"

namespace ringfeed::config {
namespace {

constexpr std::size_t kSha256Bytes = 32;
constexpr std::uint32_t kMaxHashOffset = 12;

bool is_control(char c) { return (static_cast<unsigned char>(c) < ' ' && c != '\t') || c == 0x7f; }

bool is_one_line(std::string_view text) { return std::ranges::none_of(text, is_control); }

bool is_site_name(std::string_view text) {
  return lower_case(text).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_:") ==
         std::string::npos;
}

std::optional<double> parse_real(std::string_view text) {
  if (text == "-" || text == "-.") return 0;  // innfeed reads these as numbers
  if (text.starts_with('+')) text.remove_prefix(1);
  double number = 0;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, number);
  if (parsed.ec != std::errc() || parsed.ptr != end || !std::isfinite(number)) return std::nullopt;
  return number;
}

Result<ParsedValue> parse_whole_number(std::string_view text, const char* expected) {
  const auto number = parse_real(text);
  if (!number || *number != std::floor(*number)) return Error{expected};
  return number_value(*number);
}

Result<ParsedValue> parse_size(std::string_view text) {
  constexpr const char* kExpected = "a number of bytes, which may end in K, M or G";
  // 1 for K, 2 for M, 3 for G, and 0 for no unit.
  const std::size_t unit =
      text.empty() ? 0 : std::string_view("kmg").find(to_lower(text.back())) + 1;
  if (unit == 0) return parse_whole_number(text, kExpected);
  const auto number = parse_real(text.substr(0, text.size() - 1));
  if (!number) return Error{kExpected};
  return number_value(std::floor(*number * std::pow(kKiB, unit)));
}

Result<ParsedValue> parse_flag(std::string_view text) {
  const std::string word = lower_case(text);
  if (word == "true" || word == "yes" || word == "on" || word == "1") return ParsedValue{"true", 1};
  if (word == "false" || word == "no" || word == "off" || word == "0") {
    return ParsedValue{"false", 0};
  }
  return Error{"true or false"};
}

Result<ParsedValue> parse_choice(std::string_view text, std::string_view choices) {
  std::string expected;
  for (double index = 0; !choices.empty();) {
    const std::string_view choice = take_word(choices);
    if (equal_ignoring_case(choice, text)) return ParsedValue{std::string(choice), index};
    expected.append(expected.empty() ? "" : choices.empty() ? " or " : ", ").append(choice);
    index += 1;
  }
  return Error{expected};
}

std::string_view without_brackets(std::string_view host) {
  return host.starts_with('[') && host.ends_with(']') ? host.substr(1, host.size() - 2) : host;
}

Result<ParsedValue> parse_host(std::string_view text) {
  if (std::ranges::count(text, ':') == 1) return Error{"a host without a port"};
  if (!is_one_line(text) || std::ranges::any_of(text, is_space)) {
    return Error{"one host name or address"};
  }
  return ParsedValue{std::string(without_brackets(text))};
}

Result<ParsedValue> parse_bind_address(std::string_view text, int family) {
  const std::string word = lower_case(without_brackets(text));
  if (word == "none") return ParsedValue{word};
  if (word == "any" || word == "all" || word.empty()) return ParsedValue{"any"};
  in6_addr address6{};
  in_addr address4{};
  std::array<char, INET6_ADDRSTRLEN> plain{};
  if (family == AF_INET6 && ::inet_pton(family, word.c_str(), &address6) == 1) {
    return ParsedValue{::inet_ntop(family, &address6, plain.data(), plain.size())};
  }
  if (family == AF_INET && ::inet_aton(word.c_str(), &address4) != 0) {
    return ParsedValue{::inet_ntop(family, &address4, plain.data(), plain.size())};
  }
  return Error{fmt::format("an IPv{} address, any or none", family == AF_INET ? 4 : 6)};
}

// Parses "[Q][@]FIRST[-LAST]/MODULUS[_OFFSET]", as in the Q flag of newsfeeds.
std::optional<HashRange> parse_hash_range(std::string_view text) {
  if (text.starts_with('Q')) text.remove_prefix(1);
  const bool quickhash = text.starts_with('@');
  if (quickhash) text.remove_prefix(1);
  // A part that is left out takes its default; one that is empty is wrong.
  const auto split = [](std::string_view pair, char separator, std::string_view absent) {
    const std::size_t at = pair.find(separator);
    const std::string_view second = at == std::string_view::npos ? absent : pair.substr(at + 1);
    return std::pair(parse_integer<std::uint32_t>(pair.substr(0, at)),
                     parse_integer<std::uint32_t>(second));
  };
  const std::string_view share = take_until(text, '/');
  const auto [first, last] = split(share, '-', share);
  const auto [modulus, offset] = split(text, '_', "0");
  if (!first || !last || !modulus || !offset) return std::nullopt;
  if (*first < 1 || *first > *last || *last > *modulus) return std::nullopt;
  if (*offset > (quickhash ? 0 : kMaxHashOffset)) return std::nullopt;
  return HashRange{*first, *last, *modulus, *offset, quickhash};
}

// Accepts `text` if it is valid or empty, since an empty value unsets a key.
Result<ParsedValue> text_if(bool is_valid, std::string_view text, const char* expected) {
  if (!is_valid && !text.empty()) return Error{expected};
  return ParsedValue{std::string(text)};
}

}  // namespace

Result<ParsedValue> parse_value(const KeySpec& key, std::string_view text) {
  if (text.find('\0') != std::string_view::npos) return Error{"no NUL byte"};
  const std::string_view bare = trim(text);
  switch (key.type) {
    case ValueType::flag:
      return parse_flag(bare);
    case ValueType::count:
    case ValueType::port:
      return parse_whole_number(bare, "a whole number");
    case ValueType::seconds:
      return parse_whole_number(bare, "a whole number of seconds");
    case ValueType::size:
      return parse_size(bare);
    case ValueType::real:
      if (const auto number = parse_real(bare)) return number_value(*number);
      return Error{"a number"};
    case ValueType::choice:
      return parse_choice(bare, key.choices);
    case ValueType::text:
    case ValueType::secret:
    case ValueType::path:
      return text_if(is_one_line(text), text, "one line of text");
    case ValueType::format:
      return ParsedValue{std::string(text)};
    case ValueType::list:
      return text_if(bare.find(": ") == std::string_view::npos, bare, "names between commas");
    case ValueType::command:
      return text_if(is_one_line(bare) && split_command(bare), bare,
                     "a command on one line, with its quotes in pairs");
    case ValueType::host:
      return parse_host(bare);
    case ValueType::site_name:
      return text_if(is_site_name(bare), bare, "a name of letters, digits and . - _ :");
    case ValueType::address4:
      return parse_bind_address(bare, AF_INET);
    case ValueType::address6:
      return parse_bind_address(bare, AF_INET6);
    case ValueType::listen_address:
      return text_if(parse_listen_address(bare).has_value(), bare,
                     "an address and a port, as in \"127.0.0.1:9119\"");
    case ValueType::fingerprint:
      return text_if(parse_fingerprint(bare).has_value(), bare, "a SHA-256 in 64 hex digits");
    case ValueType::hashfeed:
      return text_if(parse_hashfeed(bare).has_value(), bare,
                     "shares such as 1/2, 1-3/10 or 1-3/10_4");
  }
  return Error{"nothing"};
}

bool is_number(ValueType type) {
  return type == ValueType::count || type == ValueType::seconds || type == ValueType::size ||
         type == ValueType::real || type == ValueType::port;
}

// Adding 0.0 turns -0 into 0.
ParsedValue number_value(double number) { return {fmt::format("{}", number + 0.0), number}; }

std::vector<std::string> split_list(std::string_view text) {
  std::vector<std::string> items;
  while (!text.empty()) {
    for (std::string_view words = trim(take_until(text, ',')); !words.empty();) {
      items.emplace_back(take_word(words));
    }
  }
  return items;
}

std::optional<std::vector<std::string>> split_command(std::string_view text) {
  std::vector<std::string> words;
  bool in_word = false;
  char quote = 0;
  for (const char c : text) {
    const bool between_words = quote == 0 && is_space(c);
    if (!between_words && !in_word) words.emplace_back();
    in_word = !between_words;
    if (quote == 0 && (c == '\'' || c == '"')) {
      quote = c;
    } else if (c == quote) {
      quote = 0;
    } else if (in_word) {
      words.back() += c;
    }
  }
  if (quote != 0) return std::nullopt;
  return words;
}

std::optional<std::vector<HashRange>> parse_hashfeed(std::string_view text) {
  std::vector<HashRange> ranges;
  for (const std::string& term : split_list(text)) {
    const auto range = parse_hash_range(term);
    if (!range) return std::nullopt;
    ranges.push_back(*range);
  }
  return ranges;
}

std::optional<std::string> parse_fingerprint(std::string_view text) {
  std::string digits = lower_case(text);
  // The second is how `openssl x509 -fingerprint -sha256` starts its line.
  for (const std::string_view label : {"sha256:", "sha256 fingerprint="}) {
    if (digits.starts_with(label)) digits.erase(0, label.size());
  }
  std::erase_if(digits, [](char c) { return c == ':' || is_space(c); });
  if (digits.size() != 2 * kSha256Bytes) return std::nullopt;
  std::string bytes;
  for (std::size_t i = 0; i < digits.size(); i += 2) {
    const auto byte = parse_integer<std::uint8_t>(std::string_view(digits).substr(i, 2), 16);
    if (!byte) return std::nullopt;
    bytes += static_cast<char>(*byte);
  }
  return bytes;
}

std::optional<ListenAddress> parse_listen_address(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return std::nullopt;
  const std::string_view host = without_brackets(text.substr(0, colon));
  const auto port = parse_integer<std::uint16_t>(text.substr(colon + 1));
  if (host.empty() || !is_site_name(host) || !port || *port == 0) return std::nullopt;
  return ListenAddress{std::string(host), *port};
}

}  // namespace ringfeed::config
