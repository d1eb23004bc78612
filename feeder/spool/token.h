// Takes a packed location (location.h) apart. Any thread may call these functions.
//
// An INN storage token has 18 bytes: the type of its storage method, a storage class, and 16 bytes
// that only that method understands.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace ringfeed::spool {

// A packed token is this byte followed by the token's bytes. No other location holds a control
// character, so the others are stored as they are written. The queue's format depends on this.
inline constexpr char kTokenPrefix = '\x01';
inline constexpr std::size_t kTokenBytes = 18;

// INN's type bytes. A token can hold any other value too. reader.h says how to add a method.
enum class StorageMethod : std::uint8_t {
  trash = 0,
  timehash = 2,
  cnfs = 3,
  timecaf = 4,
  tradspool = 5,
  empty = 255
};

// The integer at `offset`, which must lie wholly within `bytes`.
template <class Integer>
Integer big_endian(std::string_view bytes, std::size_t offset) {
  Integer value = 0;
#pragma GCC unroll 8
  for (std::size_t i = 0; i < sizeof(Integer); ++i) {
    value = static_cast<Integer>(value << 8 | static_cast<std::uint8_t>(bytes[offset + i]));
  }
  return value;
}

struct StorageToken {
  StorageMethod method;
  std::uint8_t storage_class;
  std::string_view payload;  // 16 bytes, laid out by the method
};

// Nothing if the location is not a token. The payload points into `packed`.
inline std::optional<StorageToken> as_token(std::string_view packed) {
  if (packed.size() != 1 + kTokenBytes || packed[0] != kTokenPrefix) return std::nullopt;
  return StorageToken{static_cast<StorageMethod>(packed[1]), static_cast<std::uint8_t>(packed[2]),
                      packed.substr(3)};
}

// Where --send has put an article. The segment is the number of a file in the staged folder.
struct StagedExtent {
  std::uint64_t segment;
  std::uint64_t offset;
  std::uint64_t length;
};

// Nothing if the location is not that of a staged article.
std::optional<StagedExtent> as_staged(std::string_view packed);

}  // namespace ringfeed::spool
