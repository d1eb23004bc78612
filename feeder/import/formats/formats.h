// Tells from its first bytes what an input holds, and reads it. File names play no part, so a pipe
// works as well as a file. It blocks, and runs on the Stager's thread.
#pragma once

#include <functional>

#include "common/size.h"
#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// Is offered an input that is neither an article nor an rnews batch. Returns whether it recognised
// and read the input.
using OtherFormat = std::function<bool(ByteReader&)>;

// Reads one article or an rnews batch, which may be compressed with gzip or encoded as UTF-16.
// Articles and faults go to the collector, and `name` is used in its messages.
void read_input(ByteSource& source, std::string_view name, ByteSize max_article_size,
                Collector& collector, const OtherFormat& other = {});

}  // namespace ringfeed::importer
