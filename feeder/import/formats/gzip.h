#pragma once

#include <zlib.h>

#include "feeder/import/formats/input.h"

namespace ringfeed::importer {

bool starts_with_gzip(Input& input);

// What the rest of `packed` holds: one gzip stream, or several in a row.
class GzipSource final : public Source {
 public:
  explicit GzipSource(Input& packed);
  GzipSource(const GzipSource&) = delete;
  ~GzipSource() override;

  Result<std::size_t> read(std::span<char> room) override;

 private:
  Input& packed_;
  z_stream stream_{};
  bool between_streams_ = false;
  std::optional<Error> damage_;  // reported once the sound bytes before it have been given out
};

}  // namespace ringfeed::importer
