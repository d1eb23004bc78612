#include "feeder/config/password_file.h"

#include "common/text.h"
#include "feeder/config/keys/values.h"

namespace ringfeed::config {

Result<Secret> read_password_file(const ReadFile& reader, const std::string& path) {
  const auto text = read_text(reader, path);
  if (!text) return Error{"password-file " + text.error().message, text.error().kind};
  std::string_view lines = *text;
  const auto password = parse_value(*find_key("password"), take_until(lines, '\n'));
  if (!password || password->text.empty()) {
    return Error{"password-file " + path + ": its first line is not a password"};
  }
  return Secret(password->text);
}

}  // namespace ringfeed::config
