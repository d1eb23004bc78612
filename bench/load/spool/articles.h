// Generates articles. The size and the body of each follow from its serial number alone, so a trial
// can check the bytes that a peer received without reading the spool. Both classes are immutable
// once made, and any thread may use them.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "bench/sink/serial.h"
#include "common/result.h"
#include "common/size.h"

namespace ringfeed::load {

using sink::Serial;

// A distribution of article sizes. A size is that of the wire form, with the final dot line.
class SizeMix {
 public:
  // `description` is "text", "binary", "mixed", or a list of SIZE[-SIZE][:WEIGHT] with commas
  // between.
  static Result<SizeMix> parse(std::string_view description);

  std::size_t size_of(Serial serial) const;

 private:
  struct SizeBand {
    std::uint64_t min;
    std::uint64_t max;
    std::uint64_t weight;
  };

  std::vector<SizeBand> bands_;
  std::uint64_t total_weight_ = 0;
};

inline constexpr std::string_view kNewsgroup = "misc.test";

// Small articles hold words, which compress about as real text does. Large ones hold lines like
// yEnc's, which do not. Both have lines that start with a dot.
class ArticleWriter {
 public:
  explicit ArticleWriter(SizeMix sizes);

  // Appends the article in wire form, which takes exactly SizeMix::size_of(serial) bytes.
  void append_wire(Serial serial, std::string& out) const;

 private:
  SizeMix sizes_;
  std::string date_;
  std::string words_;
  std::string noise_;
};

}  // namespace ringfeed::load
