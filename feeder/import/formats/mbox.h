// Reads a file of articles in a row: an mbox, an MMDF mailbox, what rn saves, what INN's archive -c
// writes, or plain articles. separators.h lists the separators, and boundaries.h finds them.
//
// Quoting is undone as in mboxrd: ">From " and ">>From " each lose one ">". That is right for mboxo
// too, except for a line that its author began with ">From ", which mboxo cannot keep apart. Lines
// stay as they are after a numbered separator, and in a file whose bodies show an unquoted "From ".
// rn and the writers of Content-Length never quote a line twice, so there only ">From " is undone.
// Many of the latter do not quote at all, so there it also stays within a reply's quotation.
//
// Headers go out as they are, including those that a mail reader has added.
// It blocks, and runs on the Stager's thread.
#pragma once

#include "common/size.h"
#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// Whether the first line is a separator. It consumes nothing.
bool starts_with_mbox(ByteReader& input);

struct MboxOptions {
  ByteSize max_article_size;
  // The file's name is that of one saved message, so a "From " line may be all that was added.
  bool is_message_file = false;
  // The file was packed in a way that would not show a cut.
  bool may_be_cut = false;
};

// The input must pass starts_with_mbox(), or start with a header. `name` is used in messages.
void read_mbox(ByteReader& input, std::string_view name, const MboxOptions& options,
               Collector& collector);

}  // namespace ringfeed::importer
