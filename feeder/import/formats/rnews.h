// Reads an rnews batch, in which each article follows a separator line, "#! rnews BYTES".
//
// The count may be wrong, because a batch was cut short or its line ends were converted. Trusting
// it would send part of an article, or two as one. So an article is passed on only if the next
// separator, or the end of the batch, stands where the count says. Otherwise the fault is reported
// with its offset, and reading resumes at the next separator.
//
// It blocks, and runs on the Stager's thread.
#pragma once

#include "common/size.h"
#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// `name` is used in messages.
void read_rnews(ByteReader& input, std::string_view name, ByteSize max_article_size,
                Collector& collector);

}  // namespace ringfeed::importer
