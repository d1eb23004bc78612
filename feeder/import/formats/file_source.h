// A ByteSource that reads a file or a pipe, on the Stager's thread. It does not own the descriptor.
//
// It waits in steps of 100 ms, so that a silent pipe holds nothing up. After each step it calls the
// collector's idle(), and once the collector is stopping it fails with ErrorKind::cancelled.
#pragma once

#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

class FileSource final : public ByteSource {
 public:
  FileSource(int fd, Collector& collector) : fd_(fd), collector_(collector) {}
  Result<std::size_t> read(std::span<char> room) override;

 private:
  int fd_;
  Collector& collector_;
};

}  // namespace ringfeed::importer
