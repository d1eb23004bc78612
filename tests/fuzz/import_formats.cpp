// Whatever --send is given: articles, batches, mboxes, archives, compressed data and lists of
// files.
#include <cstdint>

#include "feeder/import/formats/file_list.h"
#include "feeder/import/formats/formats.h"
#include "feeder/import/relay.h"
#include "feeder/spool/location.h"
#include "feeder/spool/wire.h"

using namespace ringfeed;

namespace {

constexpr ByteSize kLimit{2 * kKiB};

struct Checker final : importer::Collector {
  void article(const importer::FoundArticle& found) override {
    RINGFEED_ASSERT(found.text.size() <= 2 * kLimit.bytes);  // a batch may count CRLF as one
    RINGFEED_ASSERT(!found.is_wire || spool::is_wire(found.text));
    for (const char* pathhost : {"", "us"}) {
      const auto relayed = importer::relay(found, pathhost, Instant(1'000'000'000s));
      if (!relayed) continue;
      RINGFEED_ASSERT(spool::is_wire(relayed->wire.view()));
      RINGFEED_ASSERT(relayed->message_id.starts_with('<') && relayed->message_id.ends_with('>'));
      RINGFEED_ASSERT(relayed->message_id.find_first_of(" \t\r\n") == std::string_view::npos);
    }
  }
  void reject(std::string_view, std::string_view) override {}
  void skip(std::string_view, std::string_view) override {}
  void error(std::string_view) override {}
  void count_read(std::uint64_t) override {}
  void idle() override {}
  // A few packed bytes can unpack to terabytes, which only the operator's interrupt ends.
  bool stopping() const override { return ++asked > 5000; }

  mutable int asked = 0;
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  importer::MemorySource source({reinterpret_cast<const char*>(data), size});
  Checker checker;
  importer::read_input(source, "input", kLimit, checker, [&](importer::ByteReader& input) {
    if (!importer::starts_with_file_list(input, [](auto file) { return file.size() == 1; }))
      return false;
    importer::read_file_list(input, "input", checker, [](const importer::ListedFile& listed) {
      RINGFEED_ASSERT(spool::is_location(listed.location));
    });
    return true;
  });
  return 0;
}
