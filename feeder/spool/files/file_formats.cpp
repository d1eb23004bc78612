#include "feeder/spool/files/file_formats.h"

#include <fmt/format.h>

#include <iterator>

namespace ringfeed::spool {
namespace {

unsigned byte_at(const StorageToken& token, std::size_t offset) {
  return big_endian<std::uint8_t>(token.payload, offset);
}

std::uint64_t little_endian(std::string_view bytes, std::size_t offset) {
  return __builtin_bswap64(big_endian<std::uint64_t>(bytes, offset));
}

}  // namespace

std::uint32_t tradspool_group(const StorageToken& token) {
  return big_endian<std::uint32_t>(token.payload, 0);
}

bool is_foreign_tradspool(const StorageToken& token) {
  return big_endian<std::uint32_t>(token.payload, 12) != 0;
}

void tradspool_path(const StorageToken& token, std::string_view group_folder, std::string& path) {
  // A 64-bit INN leaves a gap before the number, and a 32-bit one does not.
  auto number = big_endian<std::uint32_t>(token.payload, 8);
  if (number == 0) number = big_endian<std::uint32_t>(token.payload, 4);
  path = group_folder;
  path += '/';
  path += std::to_string(number);
}

void timehash_path(const StorageToken& token, std::string& path) {
  path.clear();
  fmt::format_to(std::back_inserter(path), "time-{:02x}/{:02x}/{:02x}/{:04x}-{:02x}{:02x}",
                 token.storage_class, byte_at(token, 1), byte_at(token, 2),
                 big_endian<std::uint16_t>(token.payload, 4), byte_at(token, 0), byte_at(token, 3));
}

void timecaf_path(const StorageToken& token, std::string& path) {
  path.clear();
  fmt::format_to(std::back_inserter(path), "timecaf-{:02x}/{:02x}/{:02x}{:02x}.CF",
                 token.storage_class, byte_at(token, 2), byte_at(token, 1), byte_at(token, 3));
}

namespace caf {

std::uint32_t article_number(const StorageToken& token) {
  const std::uint32_t high_half = big_endian<std::uint16_t>(token.payload, 6);
  return high_half << 16 | big_endian<std::uint16_t>(token.payload, 4);
}

std::optional<std::uint64_t> FileHeader::entry_offset(std::uint32_t article) const {
  if (article < low || article > high) return std::nullopt;
  return index_offset + kEntryBytes * (article - low);
}

std::optional<FileHeader> parse_header(std::string_view bytes) {
  constexpr std::size_t kLowAt = 8;
  constexpr std::size_t kHighAt = 24;
  constexpr std::size_t kFreeTableSizeAt = 56;
  constexpr std::uint64_t kMaxFreeTable = std::uint64_t{1} << 32;
  if (bytes.size() < kHeaderBytes || !bytes.starts_with("CRMT")) return std::nullopt;
  const std::uint64_t free_table_size = little_endian(bytes, kFreeTableSizeAt);
  if (free_table_size > kMaxFreeTable) return std::nullopt;
  return FileHeader{little_endian(bytes, kLowAt), little_endian(bytes, kHighAt),
                    kHeaderBytes + free_table_size};
}

IndexEntry parse_entry(std::string_view bytes) {
  return {little_endian(bytes, 0), little_endian(bytes, 8)};
}

}  // namespace caf
}  // namespace ringfeed::spool
