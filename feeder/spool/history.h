// Reads the text file of INN's hisv6 history from start to end, in constant memory. One thread at
// a time may use a HistoryFile, and its calls wait for the disk.
//
// A line has the hash of a message-id, the times of the article, and its token if it is stored.
// The lines need not be in order of arrival. innd may go on appending and expire may replace the
// file meanwhile: only the lines that were whole when it was opened are read.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/clock.h"
#include "common/fd.h"
#include "feeder/config/inn_site.h"

namespace ringfeed::spool {

struct HistoryLine {
  std::string_view hash;  // 32 hex digits
  Instant arrived;
  std::string_view token;  // empty if the message-id is only remembered
};

// `text` has no LF. The result points into it.
std::optional<HistoryLine> parse_history_line(std::string_view text);

// The hash that stands for the message-id in the history.
std::string history_hash(std::string_view message_id);

class HistoryFile {
 public:
  static Result<HistoryFile> open(const config::InnSite& site);

  // Returns the next whole lines, about a megabyte of them, or none at the end. They last until the
  // next call. A longer line, which can only be damage, comes in pieces.
  Result<std::string_view> read_lines();

  const std::string& path() const { return path_; }
  std::uint64_t percent_read() const { return size_ == 0 ? 100 : 100 * offset_ / size_; }

 private:
  HistoryFile(std::string path, Fd file, std::uint64_t size)
      : path_(std::move(path)), file_(std::move(file)), size_(size) {}

  std::string path_;
  Fd file_;
  std::uint64_t size_;
  std::uint64_t offset_ = 0;
  std::string buffer_ = std::string(kMiB, '\0');
};

// The tokens of those of the articles that are stored, by history_hash(). It reads the whole file.
Result<std::map<std::string, std::string, std::less<>>> find_tokens(
    const config::InnSite& site, const std::vector<std::string>& message_ids);

}  // namespace ringfeed::spool
