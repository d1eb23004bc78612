#pragma once

#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// Reads a file or a pipe, which it does not own. Tells `collector` when the pipe is silent, and
// fails within moments once the watcher is stopping.
class FileSource final : public ByteSource {
 public:
  FileSource(int fd, Collector& collector) : fd_(fd), collector_(collector) {}
  Result<std::size_t> read(std::span<char> room) override;

 private:
  int fd_;
  Collector& collector_;
};

}  // namespace ringfeed::importer
