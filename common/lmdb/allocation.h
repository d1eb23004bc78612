// The disk space of an LMDB file, which is allocated before LMDB writes there.
//
// LMDB copies a page before it changes it, so even deleting needs free pages, and a file that has
// filled its disk could never be emptied. Ordinary transactions therefore stay below a ceiling.
// Above it lies a reserve, allocated to the file so that nobody else can take it, which is only for
// transactions that delete.
#pragma once

#include <cstddef>
#include <string>

namespace ringfeed::lmdb {

class Allocation {
 public:
  Allocation() = default;
  // Starts from the space that the open file has.
  explicit Allocation(int fd);

  std::size_t ceiling() const { return ceiling_; }
  std::size_t reserve() const;

  // Raises the ceiling to `ceiling`, with a whole reserve above it. Returns an errno, or 0.
  int raise(std::size_t ceiling);

  // Gives the disk back all that lies past the end of the file.
  void release();

 private:
  int fd_ = -1;
  std::size_t allocated_ = 0;
  std::size_t ceiling_ = 0;
};

// Whether the file system needs new space even to overwrite a file.
bool copies_on_write(const std::string& directory);

// Asks for the files that are made in the directory from now on to be overwritten in place. Only
// btrfs has a use for it.
void request_overwriting(const std::string& directory);

}  // namespace ringfeed::lmdb
