// Reads articles in wire format: one, as in a tradspool file, or several in a row, as `sm -R`
// writes them. Each ends at a line with only a dot. It blocks, and runs on the Stager's thread.
#pragma once

#include "common/size.h"
#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// For an input that starts with a header. A plain article with CRLF line ends may have a line with
// only a dot too, so the first such line must end the input, or be followed by another article that
// ends in one. It consumes nothing.
bool starts_with_wire_article(ByteReader& input, ByteSize max_article_size);

// `name` is used in messages.
void read_wire_articles(ByteReader& input, std::string_view name, ByteSize max_article_size,
                        Collector& collector);

}  // namespace ringfeed::importer
