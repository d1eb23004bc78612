// Deals with many small files at once, which costs far less than one after another.
//
// It is only a short cut, and reports no errors. Whatever it does not deliver, the caller reads in
// the ordinary way. It belongs to one FileReader, and so to one thread at a time. It has a ring of
// its own, and nothing is in flight there between calls.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/size.h"

namespace ringfeed::spool {

class SmallFiles {
 public:
  static constexpr std::size_t kMaxFiles = 32;
  static constexpr std::size_t kTooLarge = 16 * kKiB;

  explicit SmallFiles(bool enabled);
  ~SmallFiles();

  // False once the kernel or the file system has shown that it cannot use the ring.
  bool enabled() const { return enabled_; }

  // Both of these take up to kMaxFiles `paths`, relative to the descriptor `folder`.

  // Has the kernel start to read the files from the disk, which serves many requests together much
  // faster than one at a time. It may wait while they are opened, but not for their text. It works
  // even if enabled() is false, at a higher cost.
  void request(int folder, std::span<const std::string> paths);

  // Tries to read files that are in memory, with four io_uring calls for all of them instead of
  // five system calls for each. It never waits for a disk. Only while enabled().
  void fetch(int folder, std::span<const std::string> paths);

  // The whole file at that position in the last fetch(), or nothing if it was not read whole or
  // its headers then changed (text_loader.h). The text is valid until the next fetch().
  std::optional<std::string_view> text(std::size_t index) const;

 private:
  struct Ring;

  template <class Use>
  void use_ring(Use use);

  bool enabled_;
  std::unique_ptr<Ring> ring_;  // made at its first use
};

}  // namespace ringfeed::spool
