// Any bytes, from any kind of source and in pieces of any size, are read to their end, and only
// valid lines come out. The input is two sources, so that fragments of lines can meet.
#include <algorithm>
#include <cstdint>

#include "common/log.h"
#include "feeder/input/lines/scanner.h"
#include "feeder/spool/location.h"

namespace {

using namespace ringfeed;
using namespace ringfeed::input;

class Checker final : public LineSink {
 public:
  bool has_room() const override { return true; }
  void admit(const Line& line) override {
    const std::string_view id = line.message_id;
    RINGFEED_ASSERT(spool::is_location(line.location));
    RINGFEED_ASSERT(id.starts_with('<') && id.ends_with('>') && id.size() <= kMaxMessageId);
    RINGFEED_ASSERT(std::all_of(id.begin(), id.end(), [](unsigned char c) { return c > ' '; }));
    RINGFEED_ASSERT(line.peers.find_first_of(std::string_view("\n\0", 2)) == line.peers.npos);
  }
  void save_note(const std::string& /*key*/, std::string value) override {
    note = std::move(value);
  }
  std::map<std::string, std::string> notes_at_start() const override { return {}; }
  queue::Ticket publish(const queue::Origin& /*origin*/) override { return {}; }
  void commit() override {}
  bool is_durable(queue::Ticket /*ticket*/) const override { return true; }

  std::string note;
};

void read_source(Checker& checker, std::string_view text, std::uint8_t choice, Instant began) {
  SplitLineJoiner joiner(
      checker, [](const Line& line) { return line.message_id.size() % 4 != 0; },
      [](std::string_view name) { return name.size() < 4; });
  joiner.restore(checker.note);
  LineScanner scanner(checker, joiner);
  const SourceInfo info{static_cast<SourceKind>(choice % 6), "fuzz", "peer", began};
  const std::size_t step = 1 + choice / 6 * 7;
  Position position;
  for (std::size_t written = 0; written < text.size();) {
    written = std::min(text.size(), written + step);
    scanner.scan(info, text.substr(0, written).substr(position.offset), written == text.size(),
                 position, began);
  }
  RINGFEED_ASSERT(position.offset == text.size());
  joiner.join_by_order({}, began);
  joiner.save();
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  log::open({.standard_error = false});
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size < 3) return 0;
  const std::string_view text(reinterpret_cast<const char*>(data) + 3, size - 3);
  const std::size_t cut = text.size() * data[2] / 255;
  Checker checker;
  read_source(checker, text.substr(0, cut), data[0], Instant(1s));
  read_source(checker, text.substr(cut), data[1], Instant(2s));
  return 0;
}
