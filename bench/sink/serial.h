// The message-ids of generated articles. Each carries a serial number, which lets the sink keep its
// history in a plain array, and lets a trial match an offer to the input line that caused it. Any
// thread may call these functions.
#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/text.h"

namespace ringfeed::sink {

using Serial = std::uint32_t;

inline constexpr std::size_t kSerialDigits = 8;
inline constexpr Serial kSerialLimit = 100'000'000;
inline constexpr std::string_view kIdTail = ".generated@load.ringfeed.invalid>";

inline std::string message_id_of(Serial serial) { return fmt::format("<{:08}{}", serial, kIdTail); }

// Returns nothing if `id` is not that of a generated article.
inline std::optional<Serial> serial_of(std::string_view id) {
  if (id.size() != 1 + kSerialDigits + kIdTail.size() || id[0] != '<' || !id.ends_with(kIdTail)) {
    return std::nullopt;
  }
  return parse_integer<Serial>(id.substr(1, kSerialDigits));
}

// SplitMix64's finalizer: consecutive numbers give unrelated results, the same in every run.
constexpr std::uint64_t scramble(std::uint64_t number) {
  number = (number ^ number >> 30) * 0xbf58476d1ce4e5b9;
  number = (number ^ number >> 27) * 0x94d049bb133111eb;
  return number ^ number >> 31;
}

}  // namespace ringfeed::sink
