// The file that `password-file` names.
#pragma once

#include "feeder/config/settings.h"
#include "feeder/config/syntax/text_file.h"

namespace ringfeed::config {

// The file's first line. An error names the key and the path, and quotes nothing from the file.
Result<Secret> read_password_file(const ReadFile& reader, const std::string& path);

}  // namespace ringfeed::config
