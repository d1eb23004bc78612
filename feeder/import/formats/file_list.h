// A batch file as innxmit takes it: on each line a file name or a token, then perhaps a
// message-id, and after that perhaps the names of peers.
#pragma once

#include <functional>

#include "feeder/import/collector.h"
#include "feeder/import/formats/input.h"

namespace ringfeed::importer {

struct Listed {
  std::string_view place;  // "FILE:LINE"
  std::string_view location;
  std::string_view message_id;
  std::string_view peers;
};

// Whether the first line that is not blank could be one of such a list.
bool starts_with_file_list(Input& input);

void read_file_list(Input& input, std::string_view name, Collector& collector,
                    const std::function<void(const Listed&)>& fetch);

}  // namespace ringfeed::importer
