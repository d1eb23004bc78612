// Text as a line of the article log, as a day's file of totals, as a peer's history, and as
// a peer's reason in top.
#include <cstdint>

#include "common/text.h"
#include "feeder/peer/trouble_meter.h"
#include "feeder/report/article_log.h"
#include "feeder/report/daily_files.h"
#include "feeder/report/views/text.h"
#include "tests/support/temp_dir.h"

using namespace ringfeed;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string text(reinterpret_cast<const char*>(data), size);
  (void)report::ArticleLog::parse(text);

  static const testing::TempDir folder;
  folder.write("2024-03-01", text);
  (void)report::read_days(folder.path(), {});

  (void)peer::decode_history(text);

  peer::TroubleMeter meter;
  meter.record_failure(peer::Trouble::rejecting, text, {});
  const peer::PeerStatus status{.trouble = peer::Trouble::rejecting,
                                .bottleneck = meter.reasons().at(0).text};
  const std::string table = report::status_table({.peers = {status}}, report::Width::narrow);
  for (std::string_view rest = table; !rest.empty();) {
    std::string_view line = take_until(rest, '\n');
    take_columns(line, 80);
    RINGFEED_ASSERT(line.empty());
  }
  return 0;
}
