// Locations: whatever passes as one survives packing, and names a file inside the spool.
#include <cstdint>

#include "common/result.h"
#include "common/text.h"
#include "feeder/spool/cnfs/cnfs_format.h"
#include "feeder/spool/files/file_formats.h"
#include "feeder/spool/location.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace ringfeed;
  using namespace ringfeed::spool;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  if (is_location(text)) {
    std::string packed;
    pack_location(text, packed);
    RINGFEED_ASSERT(equal_ignoring_case(location_text(packed), text));
    RINGFEED_ASSERT(as_token(packed).has_value() == text.starts_with('@'));
    RINGFEED_ASSERT(!as_staged(packed) || text.starts_with('%'));
  }
  // The same bytes as the queue would hand them back.
  if (const auto token = as_token(text)) {
    RINGFEED_ASSERT(is_location(location_text(text)));
    const std::string name = cnfs::name_text(cnfs::address_of(*token).buffer);
    RINGFEED_ASSERT(name == printable(name));
    std::string path;
    for (const auto make_path : {timehash_path, timecaf_path}) {
      make_path(*token, path);
      RINGFEED_ASSERT(path.starts_with("time") && path.find("..") == std::string::npos);
    }
  }
  return 0;
}
