#include "feeder/spool/cnfs/cnfs_format.h"

#include <algorithm>
#include <array>
#include <bit>

#include "common/text.h"

namespace ringfeed::spool::cnfs {
namespace {

constexpr std::size_t kNameAt = 8;
constexpr std::size_t kLengthAt = 88;
constexpr std::size_t kFreeAt = 104;
constexpr std::size_t kUpdatedAt = 120;
constexpr std::size_t kCycleAt = 136;
constexpr std::size_t kBlockSizeAt = 192;
constexpr std::size_t kNumberDigits = 16;

constexpr std::uint32_t kMinBlock = 512;
constexpr std::uint32_t kMaxBlock = 16384;

template <class Integer>
std::optional<Integer> number_at(std::string_view header, std::size_t offset) {
  return parse_integer<Integer>(header.substr(offset, kNumberDigits), 16);
}

}  // namespace

BufferName buffer_name(std::string_view text) {
  std::array<char, kMaxName> padded{};
  take_until(text, '\0').copy(padded.data(), padded.size());
  return BufferName{big_endian<std::uint64_t>({padded.data(), padded.size()}, 0)};
}

std::string name_text(BufferName name) {
  std::string text;
  for (auto rest = static_cast<std::uint64_t>(name); rest != 0; rest <<= 8) {
    text += static_cast<char>(rest >> 56);
  }
  return printable(text);
}

bool BufferHeader::has_issued(const BufferAddress& address) const {
  const std::uint64_t offset = offset_of(address);
  const std::uint32_t cycles_ago = (cycle - address.cycle) & last_cycle;
  return offset >= kMaxBlock && offset + block_size <= length && cycles_ago <= last_cycle / 2;
}

bool BufferHeader::may_hold(const BufferAddress& address) const {
  if (address.cycle == cycle) return true;
  const bool is_previous =
      address.cycle + 1 == cycle || (address.cycle == last_cycle && cycle == 2);
  return is_previous && offset_of(address) >= free;
}

Result<BufferHeader> parse_buffer_header(std::string_view bytes) {
  const bool is_version_3 = bytes.starts_with("CBuf3");
  if (bytes.size() < kBufferHeaderBytes || !(is_version_3 || bytes.starts_with("CBuf4"))) {
    return Error{"not an initialised CNFS buffer of version 3 or 4"};
  }
  const auto length = number_at<std::uint64_t>(bytes, kLengthAt);
  const auto free = number_at<std::uint64_t>(bytes, kFreeAt);
  const auto updated = number_at<std::uint32_t>(bytes, kUpdatedAt);
  const auto cycle = number_at<std::uint32_t>(bytes, kCycleAt);
  const std::uint32_t block_size =
      is_version_3 ? kMinBlock : number_at<std::uint32_t>(bytes, kBlockSizeAt).value_or(0);
  if (!length || !free || !cycle || !std::has_single_bit(block_size) || block_size < kMinBlock ||
      block_size > kMaxBlock) {
    return Error{"the CNFS buffer's header is damaged"};
  }
  return BufferHeader{.name = buffer_name(bytes.substr(kNameAt, kMaxName)),
                      .length = *length,
                      .free = *free,
                      .updated = updated ? Instant(Seconds(*updated)) : kNever,
                      .cycle = *cycle,
                      .last_cycle = is_version_3 ? 0xffffffff : 0xffffff,
                      .block_size = block_size};
}

std::optional<Instant> arrival_of(std::string_view stored) {
  const auto word_at = [&](std::size_t at) { return big_endian<std::uint32_t>(stored, at); };
  if (word_at(0) == 0 || word_at(4) != 0 || word_at(12) != 0) return std::nullopt;
  return Instant(Seconds(word_at(8)));
}

}  // namespace ringfeed::spool::cnfs
