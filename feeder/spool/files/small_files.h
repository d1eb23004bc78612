// Opens, reads and closes many small cached files in four io_uring calls, instead of five system
// calls for each.
//
// It is only a short cut: it never waits for a disk, and reports no errors. Whatever it does not
// deliver, the caller reads in the ordinary way. It belongs to one FileReader, and so to one thread
// at a time. It has a ring of its own, and nothing is in flight between calls.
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

  // False once the kernel or the file system has shown that it cannot do this.
  bool enabled() const { return enabled_; }

  // Tries to read up to kMaxFiles `paths`, relative to the descriptor `folder`. Only while
  // enabled().
  void fetch(int folder, std::span<const std::string> paths);

  // The whole file at that position in the last fetch(), or nothing if it was not read whole or
  // its headers then changed (text_loader.h). The text is valid until the next fetch().
  std::optional<std::string_view> text(std::size_t index) const;

 private:
  struct Ring;

  bool enabled_;
  std::unique_ptr<Ring> ring_;  // made at the first fetch
};

}  // namespace ringfeed::spool
