// The layout of CNFS, INN's cyclic buffers. These functions do no I/O, and any thread may call
// them.
//
// A buffer is a file of fixed size with a header, a bitmap, and then articles, each of which starts
// on a block boundary with a small header of its own. innd writes forward, and at the end starts
// again from the front with the next cycle number, over the oldest articles. A token names a
// buffer, a block and a cycle.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/clock.h"
#include "common/result.h"
#include "feeder/spool/token.h"

namespace ringfeed::spool::cnfs {

inline constexpr std::size_t kMaxName = 8;
inline constexpr std::size_t kBufferHeaderBytes = 208;
inline constexpr std::size_t kArticleHeaderBytes = 24;

// The bitmap is made of native words, used from the top bit down. A set bit marks the first block
// of an article that has not been cancelled.
inline constexpr std::uint64_t kBitmapOffset = 512;
inline constexpr std::uint64_t kBlocksPerWord = 64;

// A name as tokens hold it, padded with NULs.
enum class BufferName : std::uint64_t {};

BufferName buffer_name(std::string_view text);
std::string name_text(BufferName name);

struct BufferAddress {
  BufferName buffer;
  std::uint32_t block;
  std::uint32_t cycle;
};

inline BufferAddress address_of(const StorageToken& token) {
  return {BufferName{big_endian<std::uint64_t>(token.payload, 0)},
          big_endian<std::uint32_t>(token.payload, 8),
          big_endian<std::uint32_t>(token.payload, 12)};
}

struct BufferHeader {
  BufferName name{};
  std::uint64_t length = 0;
  std::uint64_t free = 0;  // where innd writes next, as of some articles ago
  Instant updated{};       // by the wall clock, rounded down to a second; kNever if unreadable
  std::uint32_t cycle = 0;
  std::uint32_t last_cycle = 0;  // the highest cycle number, after which comes 2
  std::uint32_t block_size = 0;

  std::uint64_t offset_of(const BufferAddress& address) const {
    return std::uint64_t{address.block} * block_size;
  }

  // Whether this buffer can have given out the address: it lies within the buffer, and is not of a
  // cycle that has yet to come. If not, the file is not the one that the token means.
  bool has_issued(const BufferAddress& address) const;
  // False if innd has certainly overwritten the address. True proves nothing, since the header
  // lags.
  bool may_hold(const BufferAddress& address) const;
  // Whether the address was given out after this header was written. A restarted innd goes back to
  // `free`, so such an article can be overwritten at any time.
  bool lags_behind(const BufferAddress& address) const {
    return address.cycle == cycle && offset_of(address) >= free;
  }
};

Result<BufferHeader> parse_buffer_header(std::string_view bytes);

// The length of an article together with its header, which `stored` starts with.
inline std::uint64_t stored_length(std::string_view stored) {
  return kArticleHeaderBytes + std::uint64_t{big_endian<std::uint32_t>(stored, 0)};
}

// When the article that `stored` starts with arrived, or nothing if that is no article's header.
std::optional<Instant> arrival_of(std::string_view stored);

}  // namespace ringfeed::spool::cnfs
