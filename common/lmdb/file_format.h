// Version 1 of LMDB's data format, as far as it is needed to find damage and to read past it. The
// library has no interface for either. The structures mirror MDB_page, MDB_node, MDB_db and
// MDB_meta in LMDB's mdb.c, and are plain values, for any thread.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

namespace ringfeed::lmdb {

using PageNumber = std::size_t;
inline constexpr PageNumber kNoPage = ~PageNumber{0};
inline constexpr PageNumber kHeaderPages = 2;

// The start of a branch or leaf page.
struct PageHead {
  static constexpr std::uint16_t kBranch = 1;
  static constexpr std::uint16_t kLeaf = 2;

  PageNumber number;
  std::uint16_t unused;
  std::uint16_t kind;
  std::uint16_t offsets_end;  // the offsets of the nodes follow this head
  std::uint16_t nodes_start;
};

// A value of half a page or more has pages of its own, which LMDB calls overflow pages. The first
// starts with this head, and the value follows.
struct ValueHead {
  static constexpr std::uint16_t kValue = 4;

  PageNumber number;
  std::uint16_t unused;
  std::uint16_t kind;
  std::uint32_t pages;
};

// The start of an entry in a branch or leaf page. The key follows it. In a leaf, the key is
// followed by the value, or, with kOwnPages, by the number of the value's first page.
struct NodeHead {
  static constexpr std::uint16_t kOwnPages = 1;

  std::uint32_t size;   // of the value; in a branch, the low bits of the child's page number
  std::uint16_t flags;  // in a branch, the high bits
  std::uint16_t key_size;
};

struct TreeRecord {
  std::uint32_t page_size;  // only in the record of the free pages
  std::uint16_t flags;
  std::uint16_t depth;
  std::array<std::size_t, 4> counts;
  PageNumber root;
};

// Each of the first two pages has one, after its PageHead. Commits write them in turn.
struct MetaPage {
  static constexpr std::uint32_t kMagic = 0xBEEFC0DE;
  static constexpr std::uint32_t kVersion = 1;

  std::uint32_t magic;
  std::uint32_t version;
  std::size_t address;
  std::size_t map_size;
  TreeRecord free_pages;
  TreeRecord tables;
  PageNumber last_page;
  std::size_t commit;
};

// Copies a T out of `bytes`. Bytes past the end read as zeros.
template <class T>
T field_at(std::string_view bytes, std::size_t offset) {
  T value{};
  bytes.substr(std::min(offset, bytes.size())).copy(reinterpret_cast<char*>(&value), sizeof value);
  return value;
}

}  // namespace ringfeed::lmdb
