// A batch file as innxmit takes it: on each line a file name or a token, then perhaps a
// message-id, and after that perhaps the names of peers.
#pragma once

#include <functional>

#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

struct ListedFile {
  std::string_view place;  // "FILE:LINE"
  std::string_view location;
  std::string_view message_id;
  std::string_view peers;
};

// Whether the first line that is not blank could be one of such a list.
bool starts_with_file_list(ByteReader& input);

void read_file_list(ByteReader& input, std::string_view name, Collector& collector,
                    const std::function<void(const ListedFile&)>& fetch);

}  // namespace ringfeed::importer
