// A temporary folder for one test, which is removed with all its contents on destruction. Any
// thread may use it.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>

#include "common/result.h"

namespace ringfeed::testing {

class TempDir {
 public:
  explicit TempDir(const std::string& parent = std::filesystem::temp_directory_path())
      : path_(parent + "/ringfeed-test-XXXXXX") {
    const char* made = ::mkdtemp(path_.data());
    RINGFEED_ASSERT(made != nullptr);
  }
  TempDir(const TempDir&) = delete;
  ~TempDir() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const std::string& path() const { return path_; }
  std::string operator/(std::string_view name) const { return path_ + "/" + std::string(name); }

  // Writes a file, with the folders above it, and returns its path.
  std::string write(std::string_view name, std::string_view content) const {
    std::string file = *this / name;
    std::filesystem::create_directories(std::filesystem::path(file).parent_path());
    std::ofstream(file, std::ios::binary) << content;
    return file;
  }

 private:
  std::string path_;
};

}  // namespace ringfeed::testing
