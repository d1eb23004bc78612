#include "feeder/queue/block.h"

#include <cstdint>

#include <xxhash.h>

#include "common/result.h"

namespace ringfeed::queue {
namespace {

constexpr std::size_t kChecksumSize = sizeof(std::uint32_t);

}  // namespace

std::uint32_t checksum(std::string_view bytes) {
  return static_cast<std::uint32_t>(XXH3_64bits(bytes.data(), bytes.size()));
}

Block Block::decode(std::string_view bytes, const Bitmap& wanted) {
  Block block;
  if (wanted == ~Bitmap()) block.reserve(bytes.size());
  while (bytes.size() >= sizeof(EntryHeader)) {
    EntryHeader header;
    std::memcpy(&header, bytes.data(), sizeof header);
    const std::size_t size = sizeof header + header.location_size + header.id_size;
    if (size > bytes.size() || header.flags > (kShared | kUnrouted) ||
        checksum(bytes.substr(kChecksumSize, size - kChecksumSize)) != header.checksum) {
      bytes.remove_prefix(1);  // the next intact entry can start anywhere
      continue;
    }
    if (wanted.test(header.slot)) {
      block.slots_.set(header.slot);
      block.offsets_[header.slot] = block.bytes_.size();
      block.bytes_ += bytes.substr(0, size);
    }
    bytes.remove_prefix(size);
  }
  return block;
}

std::string Block::encode_alone(const Entry& entry) {
  Block block;
  block.add(0, entry);
  return std::move(block.bytes_);
}

void Block::add(Slot slot, const Entry& entry) {
  RINGFEED_ASSERT(entry.location.size() <= UINT16_MAX && entry.message_id.size() <= UINT8_MAX);
  const EntryHeader header{.arrived_us = entry.arrived.time_since_epoch().count(),
                           .location_size = static_cast<std::uint16_t>(entry.location.size()),
                           .id_size = static_cast<std::uint8_t>(entry.message_id.size()),
                           .slot = slot,
                           .flags = static_cast<std::uint8_t>((entry.shared ? kShared : 0) |
                                                              (entry.unrouted ? kUnrouted : 0))};
  const std::size_t start = bytes_.size();
  bytes_.append(reinterpret_cast<const char*>(&header), sizeof header);
  bytes_ += entry.location;
  bytes_ += entry.message_id;
  const std::uint32_t sum = checksum(bytes().substr(start + kChecksumSize));
  std::memcpy(&bytes_[start], &sum, sizeof sum);
  slots_.set(slot);
  offsets_[slot] = start;
}

}  // namespace ringfeed::queue
