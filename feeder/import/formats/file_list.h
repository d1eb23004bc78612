// Reads a list of articles, like the batch files that innxmit takes. Each line has a file name or a
// storage token, then perhaps a message-id, and after that perhaps the names of peers. It blocks,
// and runs on the Stager's thread.
#pragma once

#include <functional>

#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// One line of a list. The views are valid only during the call that receives them.
struct ListedFile {
  std::string_view place;  // "FILE:LINE"
  std::string_view location;
  std::string_view message_id;
  std::string_view peers;
};

// Whether the first line that is not blank could be a line of such a list. Any word could, so if it
// is no more than a word, one of the first lines must name a file that `is_there`. It consumes
// nothing.
bool starts_with_file_list(ByteReader& input,
                           const std::function<bool(std::string_view file)>& is_there);

// Calls `fetch` for each valid line, and reports the others to the collector under `name`.
void read_file_list(ByteReader& input, std::string_view name, Collector& collector,
                    const std::function<void(const ListedFile&)>& fetch);

}  // namespace ringfeed::importer
