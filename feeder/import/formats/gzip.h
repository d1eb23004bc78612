// Decompresses gzip data as it is read, on the Stager's thread.
//
// This uses zlib, where the other compressors go through libarchive. libarchive does not verify
// gzip's checksum, so it would pass a damaged article on as sound.
#pragma once

#include <zlib.h>

#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// What the rest of `packed` holds: one gzip stream, or several in a row.
class GzipSource final : public ByteSource {
 public:
  explicit GzipSource(ByteReader& packed);
  GzipSource(const GzipSource&) = delete;
  ~GzipSource() override;

  Result<std::size_t> read(std::span<char> room) override;

 private:
  ByteReader& packed_;
  z_stream stream_{};
  bool between_streams_ = false;
  std::optional<Error> damage_;  // reported once the valid bytes before it have been given out
};

}  // namespace ringfeed::importer
