// The disk space of an LMDB file, which is allocated before LMDB writes there.
//
// LMDB copies a page before it changes it, so even deleting needs free pages, and a file that had
// filled its disk could never be emptied. Ordinary transactions therefore stay below a ceiling.
// Above it lies a reserve, which is only for transactions that delete:
//
//   | pages in the file | room to grow | reserve |
//                                      ^ ceiling
//
// The reserve is a sixteenth of the ceiling, and at least 2 MiB. All of this space is allocated
// with fallocate(), without changing the file's size, so that no other program can take it. The
// ceiling rises only if the disk has room for a whole reserve above the new one. Environment holds
// LMDB to the ceiling, or lets it into the reserve, by the size of its map.
//
// An Allocation is not thread-safe. Environment uses it under its write lock.
#pragma once

#include <cstddef>
#include <string>

namespace ringfeed::lmdb {

class Allocation {
 public:
  Allocation() = default;
  // Starts from the space that the open file has. The descriptor stays the caller's.
  explicit Allocation(int fd);

  std::size_t ceiling() const { return ceiling_; }
  std::size_t reserve() const;

  // Raises the ceiling to at least `ceiling`, with a whole reserve above it. Returns 0, or an errno
  // if the space cannot be allocated, in which case the ceiling stays where it was.
  int raise(std::size_t ceiling);

  // Gives the disk back all that lies past the end of the file.
  void release();

 private:
  int fd_ = -1;
  std::size_t allocated_ = 0;  // in bytes from the start of the file, as is the ceiling
  std::size_t ceiling_ = 0;
};

// Whether the file system needs new space even to overwrite a file.
bool copies_on_write(const std::string& directory);

}  // namespace ringfeed::lmdb
