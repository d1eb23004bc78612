// Reads one input: it removes the layers of packing, and hands what is inside to the reader of its
// format. It blocks, and runs on the Stager's thread.
#pragma once

#include <functional>

#include "common/size.h"
#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"
#include "feeder/import/formats/file_names.h"

namespace ringfeed::importer {

// Is offered an input in none of the formats of detect.h, but never the member of an archive.
// Returns whether it recognised and read the input.
using OtherFormat = std::function<bool(ByteReader&)>;

// Articles and faults go to the collector, and `name` is used in its messages.
void read_input(ByteSource& source, std::string_view name, ByteSize max_article_size,
                Collector& collector, const OtherFormat& other = {},
                const Expectation& expected = {});

}  // namespace ringfeed::importer
