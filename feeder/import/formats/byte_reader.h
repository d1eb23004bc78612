// A stream of bytes with look-ahead, so that pipes and compressed files read as files do.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/result.h"

namespace ringfeed::importer {

class ByteSource {
 public:
  virtual ~ByteSource() = default;

  // Fills some of `room`, and says how much. Zero is the end.
  virtual Result<std::size_t> read(std::span<char> room) = 0;
};

class MemorySource final : public ByteSource {
 public:
  explicit MemorySource(std::string_view bytes) : rest_(bytes) {}
  Result<std::size_t> read(std::span<char> room) override;

 private:
  std::string_view rest_;
};

// A source that fails seems to end there; failure() tells the two apart.
// A view dies at the next call that may read.
class ByteReader {
 public:
  explicit ByteReader(ByteSource& source) : source_(source) {}

  // The next `count` bytes, or fewer at the end. Memory grows only as bytes really come.
  std::string_view peek(std::size_t count);

  // Up to and including the next LF, but at most `limit` bytes.
  std::string_view peek_line(std::size_t limit);

  // Whatever is at hand. Empty only at the end.
  std::string_view peek_some();

  void skip(std::size_t count);  // of bytes that have been peeked at
  void skip_line();              // however long

  std::uint64_t offset() const { return offset_; }
  const std::optional<Error>& failure() const { return failure_; }

 private:
  std::string_view held() const { return std::string_view(buffer_).substr(start_, end_ - start_); }
  bool read_more();

  ByteSource& source_;
  std::string buffer_;
  std::size_t start_ = 0;
  std::size_t end_ = 0;
  std::uint64_t offset_ = 0;
  bool ended_ = false;
  std::optional<Error> failure_;
};

}  // namespace ringfeed::importer
