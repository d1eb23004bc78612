#include "feeder/config/password_file.h"

#include <fmt/format.h>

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

Result<> check_login(const LinkSettings& link) {
  // A command has at most 512 bytes (RFC 3977, section 3.1).
  constexpr std::size_t kRoom = 512 - std::string_view("AUTHINFO PASS \r\n").size();
  using Named = std::pair<std::string_view, std::string_view>;
  for (const auto& [name, text] :
       {Named("username", link.username), Named("password", link.password.reveal())}) {
    if (text.size() > kRoom) {
      return Error{
          fmt::format("the {} has {} bytes, and NNTP allows {}", name, text.size(), kRoom)};
    }
    if (text.find_first_of(std::string_view("\r\n\0", 3)) != std::string_view::npos) {
      return Error{fmt::format("the {} holds a line end or NUL", name)};
    }
  }
  return {};
}

}  // namespace ringfeed::config
