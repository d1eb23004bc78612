#include "feeder/import/formats/byte_reader.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "common/size.h"

namespace ringfeed::importer {

Result<std::size_t> MemorySource::read(std::span<char> room) {
  const std::size_t count = rest_.copy(room.data(), room.size());
  rest_.remove_prefix(count);
  return count;
}

std::string_view ByteReader::peek(std::size_t count) {
  while (held().size() < count && !ended_) read_more();
  return held().substr(0, count);
}

std::string_view ByteReader::read_line(std::size_t limit, std::size_t ahead) {
  for (std::size_t searched = 0;;) {
    const std::string_view text = held().substr(ahead, limit);
    const std::size_t end = text.find('\n', searched);
    if (end != std::string_view::npos) return text.substr(0, end + 1);
    searched = text.size();
    if (searched == limit || ended_) return text;
    read_more();
  }
}

std::string_view ByteReader::peek_some(std::size_t ahead) {
  if (held().size() == ahead) read_more();
  return held().substr(ahead);
}

void ByteReader::skip(std::size_t count) {
  RINGFEED_ASSERT(count <= end_ - start_);
  start_ += count;
  offset_ += count;
}

void ByteReader::skip_line() {
  for (auto text = peek_some(); !text.empty(); text = peek_some()) {
    const std::size_t end = text.find('\n');
    if (end != std::string_view::npos) {
      skip(end + 1);
      return;
    }
    skip(text.size());
  }
}

void ByteReader::skip_padding() {
  for (auto bytes = peek_some(); bytes.starts_with('\0'); bytes = peek_some()) {
    skip(std::min(bytes.find_first_not_of('\0'), bytes.size()));
  }
}

void ByteReader::read_more() {
  if (ended_) return;
  // The unread bytes are moved to the front only when that frees a good share of the buffer. Moving
  // them at each read would make a long look-ahead take quadratic time.
  if (start_ > 0 && start_ >= (end_ - start_) / 4) {
    std::memmove(buffer_.data(), buffer_.data() + start_, end_ - start_);
    end_ -= std::exchange(start_, 0);
  }
  // Most files are one small article, and should not pay for a batch's buffer.
  const std::size_t room = std::clamp<std::uint64_t>(offset_ + end_, 8 * kKiB, 256 * kKiB);
  if (buffer_.size() < end_ + room) buffer_.resize(end_ + room);
  const auto count = source_.read({buffer_.data() + end_, room});
  if (!count) failure_ = count.error();
  ended_ = !count || *count == 0;
  if (!ended_) end_ += *count;
}

}  // namespace ringfeed::importer
