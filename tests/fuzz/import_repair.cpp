// --repair must keep the body, give the same result each time, and leave a sound article alone.
#include <cstdint>
#include <string_view>

#include "common/result.h"
#include "feeder/import/article/a_news.h"
#include "feeder/import/article/headers.h"
#include "feeder/import/relay.h"
#include "feeder/spool/wire.h"

using namespace ringfeed;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const importer::FoundArticle found{.text = {reinterpret_cast<const char*>(data), size}};
  const Instant now(1'000'000'000s);
  const auto repaired = importer::relay(found, "", now, importer::Repair::yes);
  const auto plain = importer::relay(found, "", now);
  if (plain && !plain->flaws.has_any_for(importer::Remedy::repair)) {
    RINGFEED_ASSERT(repaired && repaired->wire.view() == plain->wire.view());
  }
  if (!repaired) return 0;
  const std::string_view wire = repaired->wire.view();
  RINGFEED_ASSERT(spool::is_wire(wire) && spool::has_message_id(wire, repaired->message_id));
  RINGFEED_ASSERT(importer::relay(found, "", now, importer::Repair::yes)->wire.view() == wire);

  const auto a_news = importer::parse_a_news(found.text);
  const SharedBytes before = spool::to_wire(a_news ? a_news->body : found.text);
  RINGFEED_ASSERT(importer::Headers(wire).body() ==
                  (a_news ? before.view() : importer::Headers(before.view()).body()));
  return 0;
}
