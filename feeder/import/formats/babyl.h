// Reads a Babyl file, in which Rmail and Gnus keep messages. After the file's options, each has:
//
//   ^L
//   1, deleted, unseen,, label,   "1" if the headers come twice; then attributes and labels
//   the original headers, and an empty line, if they come twice
//   *** EOOH ***
//   the headers that are shown, an empty line, and the body
//   ^_
//
// The original headers are the ones that go out. Writers spell out a ^_ that starts a line of a
// body, which cannot be undone. It blocks, and runs on the Stager's thread.
#pragma once

#include "common/size.h"
#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// `name` is used in messages.
void read_babyl(ByteReader& input, std::string_view name, ByteSize max_article_size,
                Collector& collector);

}  // namespace ringfeed::importer
