// Reads the file that `password-file` names. The loader calls this to report a bad file early, and
// the file is read again for each connection, so a new password needs no reload. Any thread that
// may wait for the disk can call it.
#pragma once

#include "feeder/config/settings.h"
#include "feeder/config/syntax/text_file.h"

namespace ringfeed::config {

// Returns the file's first line. An error names the key and the path, and quotes nothing from the
// file.
Result<Secret> read_password_file(const ReadFile& reader, const std::string& path);

// Fails if NNTP cannot carry the username or the password. The error quotes neither.
Result<> check_login(const LinkSettings& link);

}  // namespace ringfeed::config
