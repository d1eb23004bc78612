// How articles and peers are numbered. These are plain values, for any thread.
//
// Each article gets the next Sequence as it arrives. Each run of 256 sequences is a chunk, and an
// article's position in its chunk is its slot. The queue keeps an article's entry once, however
// many peers are to get it. A peer is "owed" an article until the article has an outcome there, and
// what a peer is owed from one chunk is a Bitmap of slots.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

namespace ringfeed::queue {

enum class PeerId : std::uint32_t {};
enum class Sequence : std::uint64_t {};
enum class ChunkId : std::uint64_t {};
using Slot = std::uint8_t;
// The number of a submission to the Queue. Tickets rise, and become durable in order.
enum class Ticket : std::uint64_t {};

inline constexpr unsigned kChunkSlots = 256;
// Higher than any real sequence.
inline constexpr Sequence kEndOfQueue{UINT64_MAX / 2};

template <class Id>
constexpr auto number(Id id) {
  return static_cast<std::underlying_type_t<Id>>(id);
}

constexpr ChunkId chunk_of(Sequence sequence) { return ChunkId{number(sequence) / kChunkSlots}; }
constexpr Slot slot_of(Sequence sequence) { return number(sequence) % kChunkSlots; }

// `slot` may be kChunkSlots, for the start of the next chunk.
constexpr Sequence sequence_of(ChunkId chunk, unsigned slot) {
  return Sequence{number(chunk) * kChunkSlots + slot};
}

// A set of the slots of one chunk. It is stored as it lies in memory.
class Bitmap {
 public:
  // The slots of `chunk` that lie in [from, to).
  static Bitmap between(ChunkId chunk, Sequence from, Sequence to) {
    Bitmap slots;
    for (unsigned word = 0; word < slots.words_.size(); ++word) {
      const std::uint64_t first = number(sequence_of(chunk, word * 64));
      const auto below = [first](Sequence end) {
        const std::uint64_t count = number(end) - std::min(number(end), first);
        return count >= 64 ? UINT64_MAX : (std::uint64_t{1} << count) - 1;
      };
      slots.words_[word] = below(to) & ~below(from);
    }
    return slots;
  }

  void set(Slot slot) { words_[slot / 64] |= std::uint64_t{1} << slot % 64; }
  bool test(Slot slot) const { return (words_[slot / 64] >> slot % 64 & 1) != 0; }
  bool empty() const { return (words_[0] | words_[1] | words_[2] | words_[3]) == 0; }

  unsigned count() const {
    unsigned total = 0;
    for (const std::uint64_t word : words_) total += std::popcount(word);
    return total;
  }

  // These three need a bitmap that is not empty.
  Slot lowest() const {
    unsigned word = 0;
    while (words_[word] == 0) ++word;
    return word * 64 + std::countr_zero(words_[word]);
  }
  Slot highest() const {
    unsigned word = 3;
    while (words_[word] == 0) --word;
    return word * 64 + 63 - std::countl_zero(words_[word]);
  }
  Slot take_lowest() {
    const Slot slot = lowest();
    words_[slot / 64] &= words_[slot / 64] - 1;
    return slot;
  }

  Bitmap& operator|=(const Bitmap& other) {
    for (unsigned i = 0; i < words_.size(); ++i) words_[i] |= other.words_[i];
    return *this;
  }
  Bitmap operator|(Bitmap other) const { return other |= *this; }
  Bitmap operator&(Bitmap other) const {
    for (unsigned i = 0; i < words_.size(); ++i) other.words_[i] &= words_[i];
    return other;
  }
  Bitmap operator~() const {
    Bitmap inverse;
    for (unsigned i = 0; i < words_.size(); ++i) inverse.words_[i] = ~words_[i];
    return inverse;
  }
  auto operator<=>(const Bitmap&) const = default;

 private:
  std::array<std::uint64_t, kChunkSlots / 64> words_{};
};

}  // namespace ringfeed::queue
