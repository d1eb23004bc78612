// Sizes in bytes. These are plain values, for any thread.
#pragma once

#include <compare>
#include <cstdint>

namespace ringfeed {

// An amount of data, kept apart from counts of articles.
struct ByteSize {
  std::uint64_t bytes = 0;
  auto operator<=>(const ByteSize&) const = default;
};

inline constexpr std::uint64_t kKiB = 1024;
inline constexpr std::uint64_t kMiB = 1024 * kKiB;

}  // namespace ringfeed
