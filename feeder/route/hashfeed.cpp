#include "feeder/route/hashfeed.h"

// The EVP calls that replace MD5() allocate for each digest, and refuse MD5 under a FIPS policy.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/md5.h>

#include <algorithm>
#include <array>

#include "common/result.h"

namespace ringfeed::route {
namespace {

// Four bytes of the digest, big-endian. The offset counts back from its end.
std::uint32_t md5_hash(std::string_view id, std::uint32_t offset) {
  std::array<unsigned char, MD5_DIGEST_LENGTH> digest{};
  RINGFEED_ASSERT(offset <= digest.size() - 4);
  MD5(reinterpret_cast<const unsigned char*>(id.data()), id.size(), digest.data());
  const std::size_t end = digest.size() - offset;
  std::uint32_t hash = 0;
  for (std::size_t i = end - 4; i < end; ++i) hash = hash << 8 | digest[i];
  return hash;
}

std::uint32_t quick_hash(std::string_view id) {
  std::uint32_t sum = 0;
  for (const char c : id) sum += static_cast<unsigned char>(c);
  return sum;
}

}  // namespace

bool in_any_range(std::span<const config::HashRange> ranges, std::string_view message_id) {
  return std::ranges::any_of(ranges, [&](const config::HashRange& range) {
    const std::uint32_t hash =
        range.quickhash ? quick_hash(message_id) : md5_hash(message_id, range.offset);
    const std::uint32_t share = hash % range.modulus + 1;
    return range.first <= share && share <= range.last;
  });
}

}  // namespace ringfeed::route
