// Runs the whole loader on files held in memory. The byte 0x01 separates them: first innfeed.conf,
// then a file for $INCLUDE and password-file, and then inn.conf.
#include <cstdint>
#include <cstdlib>

#include "common/text.h"
#include "feeder/config/configuration.h"

using namespace ringfeed;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view input(reinterpret_cast<const char*>(data), size);
  const std::string_view conf = take_until(input, '\1');
  const std::string_view other = take_until(input, '\1');
  ::unsetenv("INNCONF");
  const config::ReadFile reader = [&](const std::string& path) -> Result<std::string> {
    if (path == "/fuzz/innfeed.conf") return std::string(conf);
    if (path == "/fuzz/a") return std::string(other);
    if (path == "/etc/news/inn.conf" && !input.empty()) return std::string(input);
    return os_error(path, ENOENT);
  };

  const config::Configuration configuration = config::read_configuration(
      {.config_file = "/fuzz/innfeed.conf", .dynamic_peers = size % 2 == 0}, reader);

  for (const config::Finding& finding : configuration.findings.all()) {
    RINGFEED_ASSERT(finding.text().find('\n') == std::string::npos);
  }
  RINGFEED_ASSERT(configuration.settings.backlog_directory.starts_with('/'));
  RINGFEED_ASSERT(configuration.settings.log_file.starts_with('/'));
  if (configuration.findings.first(config::Severity::error) != nullptr) return 0;
  for (const auto& peer : configuration.settings.peers) {
    RINGFEED_ASSERT(peer->max_connections >= std::max(peer->initial_connections, 1U));
    RINGFEED_ASSERT(peer->no_check_low <= peer->no_check_high);
    RINGFEED_ASSERT(peer->backlog_limit <= peer->backlog_trim_above);
    RINGFEED_ASSERT(peer->link.port != 0 && !peer->link.ip_name.empty());
    const std::string login = peer->link.username + peer->link.password.reveal();
    RINGFEED_ASSERT(login.find_first_of("\r\n") == std::string::npos);
  }
  return 0;
}
