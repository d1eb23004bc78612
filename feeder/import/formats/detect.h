// Tells from its first bytes what an input holds. File names play no part, so a pipe works as well
// as a file. These functions consume nothing, and look no further ahead than they must, since a
// pipe may be slow. They block, and run on the Stager's thread.
#pragma once

#include <optional>
#include <string_view>

#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

enum class Format {
  gzip,
  compress,
  bzip2,
  xz,
  zstd,
  tar,
  zip,
  wide_text,  // UTF-16 or UTF-32
  rnews,
  mbox,  // or any other file that starts with a line of separators.h
  babyl,
  emlx,
  a_news,
  article,
  other,
};

Format detect_format(ByteReader& input);

// If the input is in a format that we know but do not read, returns a sentence that names it and
// says what to do.
std::optional<std::string_view> explain_unsupported_format(ByteReader& input);

}  // namespace ringfeed::importer
