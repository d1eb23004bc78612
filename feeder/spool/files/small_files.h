// Opens, reads and closes many small cached files in one system call rather than four for each.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/size.h"

namespace ringfeed::spool {

// Only a short cut: it never waits for a disk and reports no errors. Whatever it does not deliver
// is for the caller to read in the ordinary way.
class SmallFiles {
 public:
  static constexpr std::size_t kMaxFiles = 32;
  static constexpr std::size_t kTooLarge = 16 * kKiB;

  explicit SmallFiles(bool enabled);
  ~SmallFiles();

  // False once the kernel or the file system has shown that it cannot do this.
  bool enabled() const { return enabled_; }

  void fetch(int folder, std::span<const std::string> paths);

  // The whole file at that position in the last fetch().
  std::optional<std::string_view> text(std::size_t index) const;

 private:
  struct Ring;

  bool enabled_;
  std::unique_ptr<Ring> ring_;  // made at the first fetch
};

}  // namespace ringfeed::spool
