// A file that several processes append lines to. It is opened at the first append(), and a failed
// open is tried again at the next. To reopen it, assign a new LogFile.
//
// One thread at a time may use it. Its calls wait for the disk.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "common/fd.h"

namespace ringfeed {

class LogFile {
 public:
  explicit LogFile(std::string path = {}) : path_(std::move(path)) {}

  const std::string& path() const { return path_; }
  Result<> append(std::string_view lines);

  // Once the file is larger than `above_bytes`, keeps only the lines in its last `keep_bytes`.
  void shrink(std::uint64_t above_bytes, std::uint64_t keep_bytes);

 private:
  std::string path_;
  Fd fd_;
};

}  // namespace ringfeed
