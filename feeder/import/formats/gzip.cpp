#include "feeder/import/formats/gzip.h"

#include <fmt/format.h>

#include <algorithm>

namespace ringfeed::importer {

bool starts_with_gzip(ByteReader& input) { return input.peek(2) == "\x1f\x8b"; }

GzipSource::GzipSource(ByteReader& packed) : packed_(packed) {
  constexpr int kExpectGzipHeader = 16;
  if (inflateInit2(&stream_, MAX_WBITS + kExpectGzipHeader) != Z_OK) {
    damage_ = Error{"no memory to unpack it"};
  }
}

GzipSource::~GzipSource() { inflateEnd(&stream_); }

Result<std::size_t> GzipSource::read(std::span<char> room) {
  stream_.next_out = reinterpret_cast<Bytef*>(room.data());
  stream_.avail_out = room.size();
  while (stream_.avail_out == room.size()) {
    if (damage_) return *damage_;
    const std::string_view bytes = packed_.peek_some();
    if (between_streams_) {
      if (bytes.empty() && packed_.failure()) return *packed_.failure();
      if (bytes.empty()) break;
      // Tapes and some transports pad a file to a whole block.
      const std::size_t padding = std::min(bytes.find_first_not_of('\0'), bytes.size());
      packed_.skip(padding);
      between_streams_ = padding > 0;
      inflateReset(&stream_);
      continue;
    }
    stream_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
    stream_.avail_in = bytes.size();
    const int status = inflate(&stream_, Z_NO_FLUSH);
    packed_.skip(bytes.size() - stream_.avail_in);
    if (status == Z_STREAM_END) {
      between_streams_ = true;
    } else if (status == Z_BUF_ERROR) {
      damage_ = packed_.failure().value_or(Error{"the gzip data is truncated"});
    } else if (status != Z_OK) {
      damage_ = Error{fmt::format("the gzip data is damaged before its byte {}: {}",
                                  packed_.offset(), stream_.msg ? stream_.msg : zError(status))};
    }
  }
  return room.size() - stream_.avail_out;
}

}  // namespace ringfeed::importer
