// Reads an mbox, in which each article follows a separator line that starts with "From ".
//
// A body may have such lines too. Most writers quote them as ">From ", but some do not, and nothing
// in the file says which kind wrote it. So a line is a separator only if headers follow it, and it
// has the form of the first line of the file:
//
//   From -1234567890                            a number, as in archive.org's collections
//   From joe@example Mon Mar  4 10:00:00 1996   anything with a time of day
//
// After a first line of neither form, any line that starts with "From " has the form.
//
// An unquoted body can still hold all that, if it includes a saved mail. Such a line is taken for
// text if the article's Lines header puts its end exactly at a later separator.
//
// Quoting is undone as in mboxrd: ">From " and ">>From " each lose one ">". That is right for mboxo
// too, except for a line that its author began with ">From ", which mboxo cannot keep apart. Once a
// body has shown an unquoted "From ", the writer is known not to quote, and lines stay as they are.
//
// It blocks, and runs on the Stager's thread.
#pragma once

#include "common/size.h"
#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// It consumes nothing.
bool starts_with_mbox(ByteReader& input);

// The input must pass starts_with_mbox(). `name` is used in messages.
void read_mbox(ByteReader& input, std::string_view name, ByteSize max_article_size,
               Collector& collector);

}  // namespace ringfeed::importer
