// A stream of bytes with look-ahead. The readers of the formats use it, so that they need not seek,
// and work alike on files, pipes and compressed data.
//
// Reading blocks. Each object is used by one thread, and a source must outlive its reader.
#pragma once

#include <algorithm>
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

  // Reads into the start of `room`, and returns the number of bytes. Zero means the end.
  virtual Result<std::size_t> read(std::span<char> room) = 0;
};

// Reads from bytes that the caller keeps alive.
class MemorySource final : public ByteSource {
 public:
  explicit MemorySource(std::string_view bytes) : rest_(bytes) {}
  Result<std::size_t> read(std::span<char> room) override;

 private:
  std::string_view rest_;
};

// If the source fails, the stream appears to end there, and failure() has the error. A view that a
// peek returns is valid until the next peek, skip_line() or skip_padding().
class ByteReader {
 public:
  explicit ByteReader(ByteSource& source) : source_(source) {}

  // The next `count` bytes, or fewer at the end. The buffer grows only as bytes arrive, so a huge
  // `count` is safe.
  std::string_view peek(std::size_t count);

  // Up to and including the next LF, but at most `limit` bytes. It starts `ahead` bytes from here,
  // and those must have been peeked at.
  std::string_view peek_line(std::size_t limit, std::size_t ahead = 0) {
    // Nearly every line of an mbox is in the buffer already, and most of the time goes here.
    RINGFEED_ASSERT(ahead <= end_ - start_);
    const std::string_view text(buffer_.data() + start_ + ahead,
                                std::min(limit, end_ - start_ - ahead));
    const std::size_t end = text.find('\n');
    return end != std::string_view::npos ? std::string_view(text.data(), end + 1)
                                         : read_line(limit, ahead);
  }

  // Whatever is in the buffer from `ahead` on, after one read if that was nothing. It is empty only
  // at the end.
  std::string_view peek_some(std::size_t ahead = 0);

  void skip(std::size_t count);  // of bytes that have been peeked at
  void skip_line();              // however long

  // Skips the zero bytes with which tapes and some transports fill up the last block of a file.
  void skip_padding();

  std::uint64_t offset() const { return offset_; }
  const std::optional<Error>& failure() const { return failure_; }

 private:
  std::string_view held() const { return std::string_view(buffer_).substr(start_, end_ - start_); }
  std::string_view read_line(std::size_t limit, std::size_t ahead);
  void read_more();

  ByteSource& source_;
  std::string buffer_;
  std::size_t start_ = 0;
  std::size_t end_ = 0;
  std::uint64_t offset_ = 0;
  bool ended_ = false;  // the source has ended or failed
  std::optional<Error> failure_;
};

}  // namespace ringfeed::importer
