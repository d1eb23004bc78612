#include "feeder/journal/format.h"

#include <fmt/format.h>
#include <unistd.h>

#include "common/text.h"

namespace ringfeed::journal {

std::string make_name(Instant began) {
  return fmt::format("v{}-{:017}-{:x}-{}", kVersion, began.time_since_epoch().count(),
                     uptime().count(), ::getpid());
}

std::optional<JournalName> parse_name(std::string_view name) {
  if (!name.starts_with('v')) return std::nullopt;
  name.remove_prefix(1);
  const auto version = parse_integer<unsigned>(take_until(name, '-'));
  if (!version) return std::nullopt;
  if (*version != kVersion) return JournalName{*version, {}};
  const auto began = parse_integer<std::int64_t>(take_until(name, '-'));
  if (!began) return std::nullopt;
  return JournalName{*version, Instant(Duration(*began))};
}

std::string segment_path(const std::string& journal, std::uint64_t segment) {
  return fmt::format("{}/{:08}", journal, segment);
}

std::string notify_pipe_path(const std::string& journal) { return journal + "/bell"; }

}  // namespace ringfeed::journal
