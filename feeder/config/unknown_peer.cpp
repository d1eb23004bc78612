#include "feeder/config/unknown_peer.h"

#include <fmt/format.h>

#include "common/text.h"

namespace ringfeed::config {
namespace {

std::string suggest_peer(std::string_view name, const std::vector<std::string>& known) {
  constexpr std::size_t kMaxListed = 10;
  if (known.empty()) return "add it to the configuration, which has no peers";
  for (const std::string& other : known) {
    if (equal_ignoring_case(name, other)) return "letter case matters, so use " + other;
  }
  std::string list = "use one of " + known.front();
  for (std::size_t i = 1; i < known.size() && i < kMaxListed; ++i) list += ", " + known[i];
  if (known.size() > kMaxListed) list += fmt::format(" and {} more", known.size() - kMaxListed);
  return list;
}

}  // namespace

Error unknown_peer(std::string_view name, const std::vector<std::string>& known) {
  return {fmt::format("there is no peer named {:.100}; {}", name, suggest_peer(name, known)),
          ErrorKind::not_found};
}

}  // namespace ringfeed::config
