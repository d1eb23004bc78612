// One line of INN's history, which also serves as a message-id and as the TIME of --since.
#include <cstdint>

#include "feeder/spool/history.h"
#include "feeder/spool/location.h"
#include "tools/ctl/resend/request.h"

using namespace ringfeed;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string text(reinterpret_cast<const char*>(data), size);
  const std::string hash = spool::history_hash(text);
  if (const auto line = spool::parse_history_line(text)) {
    RINGFEED_ASSERT(line->hash.size() == hash.size());
    RINGFEED_ASSERT(line->token.empty() || spool::is_location(line->token));
  }
  (void)ctl::parse_time(text, Instant(1'700'000'000s));
  return 0;
}
