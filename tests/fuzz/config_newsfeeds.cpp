// INN's newsfeeds, with the commands in it.
#include <cstdint>

#include "feeder/config/newsfeeds.h"

using namespace ringfeed;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const config::InnSite site{.pathetc = "/fuzz", .patharticles = "/fuzz", .pathoutgoing = "/fuzz"};
  const auto entries =
      config::parse_newsfeeds({reinterpret_cast<const char*>(data), size}, "newsfeeds", site);
  for (const auto& entry : config::find_own_entries(entries, "/fuzz/innfeed.conf", {"a"})) {
    RINGFEED_ASSERT(entry.spill_file.empty() || entry.spill_file.starts_with('/'));
  }
  return 0;
}
