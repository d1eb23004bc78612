// Synthetic articles. The size and the body of each follow from its serial number alone.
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

// Sizes in wire form, the final dot line included.
class SizeMix {
 public:
  // "text", "binary", "mixed", or a list of SIZE[-SIZE][:WEIGHT].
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

  void append_wire(Serial serial, std::string& out) const;

 private:
  SizeMix sizes_;
  std::string date_;
  std::string words_;
  std::string noise_;
};

}  // namespace ringfeed::load
