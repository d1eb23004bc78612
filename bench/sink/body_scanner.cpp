#include "bench/sink/body_scanner.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include <algorithm>
#include <cstdint>
#include <cstring>

namespace ringfeed::sink {
namespace {

constexpr std::string_view kTerminator = "\r\n.\r\n";
constexpr std::size_t kNotFound = std::string_view::npos;

std::size_t search_plainly(std::string_view bytes, std::size_t from) {
  const void* found =
      ::memmem(bytes.data() + from, bytes.size() - from, kTerminator.data(), kTerminator.size());
  return found != nullptr ? static_cast<const char*>(found) - bytes.data() : kNotFound;
}

#if defined(__x86_64__)
// Bit i of the result is set if a terminator could start at `at + i`, for i below 32: that is, if
// the next two bytes are LF and a dot.
__attribute__((target("avx2"))) std::uint64_t candidates(const char* at) {
  const __m256i feeds = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(at + 1));
  const __m256i dots = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(at + 2));
  return static_cast<std::uint32_t>(
      _mm256_movemask_epi8(_mm256_and_si256(_mm256_cmpeq_epi8(feeds, _mm256_set1_epi8('\n')),
                                            _mm256_cmpeq_epi8(dots, _mm256_set1_epi8('.')))));
}

__attribute__((target("avx2"))) std::size_t search_with_avx2(std::string_view bytes) {
  std::size_t at = 0;
  for (; at + 64 + kTerminator.size() <= bytes.size(); at += 64) {
    const char* block = bytes.data() + at;
    for (auto bits = candidates(block) | candidates(block + 32) << 32; bits != 0;
         bits &= bits - 1) {
      const int offset = __builtin_ctzll(bits);
      if (std::memcmp(block + offset, kTerminator.data(), kTerminator.size()) == 0) {
        return at + offset;
      }
    }
  }
  return search_plainly(bytes, at);
}
#endif

std::size_t search(std::string_view bytes) {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2")) return search_with_avx2(bytes);
#endif
  return search_plainly(bytes, 0);
}

}  // namespace

std::optional<std::size_t> BodyScanner::find_end(std::string_view bytes) {
  // Only the first few bytes can finish a terminator begun earlier, and only the last few can
  // begin one.
  const std::size_t edge = std::min(bytes.size(), kTerminator.size() - 1);
  for (std::size_t i = 0; i < edge; ++i) {
    if (step(bytes[i])) return i + 1;
  }
  if (edge == bytes.size()) return std::nullopt;
  if (const std::size_t found = search(bytes); found != kNotFound) {
    matched_ = kAtLineStart;
    return found + kTerminator.size();
  }
  matched_ = 0;
  for (const char byte : bytes.substr(bytes.size() - edge)) step(byte);
  return std::nullopt;
}

bool BodyScanner::step(char byte) {
  if (byte == kTerminator[matched_]) {
    ++matched_;
  } else {
    matched_ = byte == '\r' ? 1 : 0;
  }
  if (matched_ < kTerminator.size()) return false;
  matched_ = kAtLineStart;
  return true;
}

}  // namespace ringfeed::sink
