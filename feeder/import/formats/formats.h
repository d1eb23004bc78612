// Tells from its first bytes what an input holds, and reads it.
#pragma once

#include <functional>

#include "common/size.h"
#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// Is offered whatever is neither an article nor an rnews batch. Says whether it took it.
using OtherFormat = std::function<bool(ByteReader&)>;

// Reads one article or an rnews batch, plain or under gzip.
void read_input(ByteSource& source, std::string_view name, ByteSize max_article_size,
                Collector& collector, const OtherFormat& other = {});

}  // namespace ringfeed::importer
