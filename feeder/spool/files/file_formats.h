// The layouts of the storage methods that keep articles in files: tradspool, timehash and timecaf.
// These functions do no I/O, accept any token, and may be called from any thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "feeder/spool/token.h"

namespace ringfeed::spool {

// The number under which tradspool.map lists the article's newsgroup.
std::uint32_t tradspool_group(const StorageToken& token);

// A big-endian INN with 64-bit numbers puts them where ours have only zeros.
bool is_foreign_tradspool(const StorageToken& token);

// These replace the contents of `path` with a path relative to patharticles.
void tradspool_path(const StorageToken& token, std::string_view group_folder, std::string& path);
void timehash_path(const StorageToken& token, std::string& path);
void timecaf_path(const StorageToken& token, std::string& path);

// A timecaf file holds many articles. It starts with a header, a table of free blocks, and an index
// with one entry for each article number from `low` to `high`.
namespace caf {

inline constexpr std::size_t kHeaderBytes = 96;
inline constexpr std::size_t kEntryBytes = 24;

std::uint32_t article_number(const StorageToken& token);

struct FileHeader {
  std::uint64_t low;
  std::uint64_t high;
  std::uint64_t index_offset;

  // Where the article's IndexEntry is, or nothing if the file has no such article.
  std::optional<std::uint64_t> entry_offset(std::uint32_t article) const;
};

// Nothing if the header is damaged.
std::optional<FileHeader> parse_header(std::string_view bytes);

struct IndexEntry {
  std::uint64_t offset;
  std::uint64_t length;  // 0 once cancelled or expired
  bool operator==(const IndexEntry&) const = default;
};

// `bytes` holds kEntryBytes.
IndexEntry parse_entry(std::string_view bytes);

}  // namespace caf
}  // namespace ringfeed::spool
