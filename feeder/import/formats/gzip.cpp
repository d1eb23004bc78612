#include "feeder/import/formats/gzip.h"

#include <fmt/format.h>

namespace ringfeed::importer {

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
    if (between_streams_) packed_.skip_padding();
    const std::string_view bytes = packed_.peek_some();
    if (between_streams_) {
      if (bytes.empty() && packed_.failure()) return *packed_.failure();
      if (bytes.empty()) break;
      between_streams_ = false;
      inflateReset(&stream_);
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
