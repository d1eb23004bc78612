// Any text is a date or is not, and a date survives being written out and read again.
#include <array>
#include <cstdint>
#include <ctime>

#include "common/result.h"
#include "feeder/import/article/date.h"

using namespace ringfeed;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const auto date = importer::parse_date({reinterpret_cast<const char*>(data), size});
  if (!date) return 0;
  const std::time_t seconds = date->time_since_epoch().count();
  std::tm parts{};
  ::gmtime_r(&seconds, &parts);
  const int year = parts.tm_year + 1900;
  if (year < 1000 || year > 9999) return 0;
  std::array<char, 64> text{};
  std::strftime(text.data(), text.size(), "%a, %d %b %Y %H:%M:%S +0000", &parts);
  RINGFEED_ASSERT(importer::parse_date(text.data()) == date);
  return 0;
}
