// What would be the start of an entry in a mailbox, if one started at a given place: the separator,
// the other lines that its writer puts before an article, and the headers.
//
// It blocks, and runs on the Stager's thread.
#pragma once

#include "feeder/import/formats/header_block.h"
#include "feeder/import/formats/separators.h"

namespace ringfeed::importer {

struct EntryStart {
  // What follows the separator.
  enum class Content {
    nothing,  // but empty lines, up to another separator or the end of the input
    text,
    mail,
    news,  // or as much of any headers as a truncated file still has
  };

  std::uint64_t offset = 0;
  Separator form = Separator::none;
  std::string sender;  // the first word of the "From " line
  bool has_from_line = false;
  bool has_banner = false;
  bool has_two_delimiters = false;  // in MMDF: one to close a message, and one to open the next
  std::uint64_t separator_end = 0;
  Content content = Content::text;
  HeaderBlock headers;  // a sample; with no content, it is empty and lies after the empty lines
};

EntryStart read_entry_start(LookAhead& input, std::uint64_t offset);

// Whether nothing follows `offset` but, perhaps, the end-of-file mark of DOS.
bool is_end_of_file(LookAhead& input, std::uint64_t offset);

}  // namespace ringfeed::importer
