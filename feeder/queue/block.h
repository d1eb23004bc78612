// An Entry is what the queue knows about one article, and a Block holds entries of one chunk.
//
// A block keeps its entries in the very bytes that are stored, so writing it needs no encoding.
// Each entry has its own checksum, so damage costs only the entries that it touches.
//
// One thread builds a block. After that it is const, and any number of threads share it.
#pragma once

#include <array>
#include <cstring>
#include <string>
#include <string_view>

#include "common/clock.h"
#include "feeder/queue/ids.h"

namespace ringfeed::queue {

// The views point into the Block that the entry came from.
struct Entry {
  std::string_view location;  // packed by the spool; opaque here
  std::string_view message_id;
  Instant arrived{};
  bool shared = false;    // it was queued for more than one peer
  bool unrouted = false;  // its input line named no peers
};

class Block {
 public:
  // The entries in `bytes` whose slots are among `wanted`. Damaged entries are left out. If a slot
  // occurs twice, the later entry counts.
  static Block decode(std::string_view bytes, const Bitmap& wanted = ~Bitmap());

  // The bytes of a block that holds only this entry, in slot 0. Retries and articles that are set
  // aside carry their entry in this form.
  static std::string encode_alone(const Entry& entry);

  void reserve(std::size_t bytes) { bytes_.reserve(bytes); }
  void add(Slot slot, const Entry& entry);
  void clear() {
    bytes_.clear();
    slots_ = {};
  }

  const Bitmap& slots() const { return slots_; }
  std::string_view bytes() const { return bytes_; }

  // `slot` must be among slots().
  Entry operator[](Slot slot) const {
    const char* start = bytes_.data() + offsets_[slot];
    EntryHeader header;
    std::memcpy(&header, start, sizeof header);
    const char* location = start + sizeof header;
    return {.location = {location, header.location_size},
            .message_id = {location + header.location_size, header.id_size},
            .arrived = Instant(Duration(+header.arrived_us)),
            .shared = (header.flags & kShared) != 0,
            .unrouted = (header.flags & kUnrouted) != 0};
  }

 private:
  struct [[gnu::packed]] EntryHeader {
    std::uint32_t checksum;  // of the rest of the header, the location and the id
    std::int64_t arrived_us;
    std::uint16_t location_size;
    std::uint8_t id_size;
    Slot slot;
    std::uint8_t flags;
  };
  static constexpr std::uint8_t kShared = 1;
  static constexpr std::uint8_t kUnrouted = 2;

  std::string bytes_;
  Bitmap slots_;
  std::array<std::uint32_t, kChunkSlots> offsets_{};
};

// The checksum of every stored record: the low 32 bits of XXH3.
std::uint32_t checksum(std::string_view bytes);

}  // namespace ringfeed::queue
