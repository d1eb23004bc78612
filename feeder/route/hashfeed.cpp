#include "feeder/route/hashfeed.h"

#include <algorithm>

#include "common/result.h"
#include "feeder/spool/md5.h"

namespace ringfeed::route {
namespace {

// Four bytes of the digest, big-endian. The offset counts back from its end.
std::uint32_t md5_hash(std::string_view id, std::uint32_t offset) {
  const spool::Md5Digest digest = spool::md5(id);
  RINGFEED_ASSERT(offset <= digest.size() - 4);
  const std::size_t end = digest.size() - offset;
  std::uint32_t hash = 0;
  for (std::size_t i = end - 4; i < end; ++i)
    hash = hash << 8 | static_cast<unsigned char>(digest[i]);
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
