// Reads a file of Apple Mail: a line with a count of bytes, a message of that length, and a
// property list with its flags. It blocks, and runs on the Stager's thread.
#pragma once

#include "common/size.h"
#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// It consumes nothing.
bool starts_with_emlx(ByteReader& input);

// The input must pass starts_with_emlx(). `name` is used in messages.
void read_emlx(ByteReader& input, std::string_view name, ByteSize max_article_size,
               Collector& collector);

}  // namespace ringfeed::importer
