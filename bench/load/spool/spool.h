// Makes and opens a spool of generated articles. Its folder is laid out so that INN's own programs
// can read it too, and has their configuration files. Two more files are ringfeed-load's own:
// `articles.list` has each article's location and message-id, and `manifest` has the format's
// version and the sizes.
//
// An opened spool is immutable, so any thread may read it.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "bench/load/spool/articles.h"

namespace ringfeed::load {

// `files` is a file for each article, with LF line ends, which input lines name by its path and not
// by a token.
enum class Storage { cnfs, tradspool, files };

struct SpoolPlan {
  Serial articles = 100'000;
  std::string sizes = "text";
  Storage storage = Storage::cnfs;
  std::uint32_t block_size = 4096;  // of the CNFS buffer
  std::uint32_t groups = 1;         // the folders that files are dealt into at random
};

// `directory` must be new or empty. A failure may leave files there, but they cannot be opened as a
// spool.
Result<> make_spool(const std::string& directory, const SpoolPlan& plan);

// An inn.conf that reads the spool in `spool`, and keeps logs and other state in `work`.
std::string inn_conf(const std::string& spool, const std::string& work);

class GeneratedSpool {
 public:
  static Result<GeneratedSpool> open(const std::string& directory);

  const std::string& directory() const { return directory_; }
  const SizeMix& sizes() const { return sizes_; }
  Serial count() const { return static_cast<Serial>(starts_.size() - 1); }
  // A "location message-id" line for each article from `first` up to, but not including, `end`.
  std::string_view lines(Serial first, Serial end) const {
    return std::string_view(list_).substr(starts_[first], starts_[end] - starts_[first]);
  }

 private:
  std::string directory_;
  SizeMix sizes_;
  std::string list_;
  std::vector<std::size_t> starts_;  // each line's offset in list_, and then the end of the last
};

}  // namespace ringfeed::load
