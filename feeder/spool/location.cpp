#include "feeder/spool/location.h"

#include <algorithm>
#include <array>

#include "common/text.h"
#include "feeder/spool/token.h"

namespace ringfeed::spool {
namespace {

constexpr std::size_t kTokenTextLength = 2 * kTokenBytes + 2;
constexpr std::uint8_t kNotHex = 0xff;

constexpr auto kHexValues = [] {
  std::array<std::uint8_t, 256> values{};
  values.fill(kNotHex);
  for (std::uint8_t value = 0; value < 16; ++value) {
    values[static_cast<std::uint8_t>(kHexDigits[value])] = value;
    values[static_cast<std::uint8_t>(to_lower(kHexDigits[value]))] = value;
  }
  return values;
}();

std::uint8_t hex_value(char c) { return kHexValues[static_cast<std::uint8_t>(c)]; }

bool is_hex(std::string_view text) {
  std::uint8_t seen = 0;
#pragma GCC unroll 12
  for (const char c : text) seen |= hex_value(c);
  return seen != kNotHex;
}

bool is_control(char c) { return static_cast<std::uint8_t>(c) < ' ' || c == '\x7f'; }

}  // namespace

bool is_location(std::string_view text) {
  if (text.empty() || text.size() > kMaxLocation) return false;
  if (text.front() == '@') {
    return text.size() == kTokenTextLength && text.back() == '@' &&
           is_hex(text.substr(1, 2 * kTokenBytes));
  }
  if (text.back() == '@' && is_hex(text.substr(0, text.size() - 1))) return false;
  return std::none_of(text.begin(), text.end(), is_control);
}

void pack_location(std::string_view text, std::string& packed) {
  if (text.size() != kTokenTextLength || text.front() != '@') {
    packed = text;
    return;
  }
  packed.resize(1 + kTokenBytes);
  char* bytes = packed.data();
  bytes[0] = kTokenPrefix;
#pragma GCC unroll 18
  for (std::size_t i = 1; i <= kTokenBytes; ++i) {
    bytes[i] = static_cast<char>(hex_value(text[2 * i - 1]) << 4 | hex_value(text[2 * i]));
  }
}

std::string location_text(std::string_view packed) {
  if (!as_token(packed)) return std::string(packed);
  return '@' + in_hex(packed.substr(1)) + '@';
}

std::optional<StagedExtent> as_staged(std::string_view packed) {
  if (!packed.starts_with('%')) return std::nullopt;
  packed.remove_prefix(1);
  const auto segment = parse_integer<std::uint64_t>(take_until(packed, '.'));
  const auto offset = parse_integer<std::uint64_t>(take_until(packed, '.'));
  const auto length = parse_integer<std::uint64_t>(packed);
  if (!segment || !offset || !length) return std::nullopt;
  return StagedExtent{*segment, *offset, *length};
}

}  // namespace ringfeed::spool
