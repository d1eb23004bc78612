// An rnews batch: articles, each after a line "#! rnews BYTES".
#pragma once

#include "common/size.h"
#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// An article is passed on only if the next such line, or the end, stands where its count says.
// After damage, which is reported with its offset, reading resumes at the next such line.
void read_rnews(ByteReader& input, std::string_view name, ByteSize max_article_size,
                Collector& collector);

}  // namespace ringfeed::importer
