// From the bytes of a journal to lines for the queue.
#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include "feeder/input/lines/scanner.h"

namespace ringfeed::input {
namespace {

class Discard final : public LineSink {
 public:
  bool has_room() const override { return true; }
  void admit(const Line& line) override {
    const Line* seen = &line;
    benchmark::DoNotOptimize(seen);
  }
  void save_note(const std::string& /*key*/, std::string /*value*/) override {}
  std::map<std::string, std::string> notes_at_start() const override { return {}; }
  queue::Ticket publish(const queue::Origin& /*origin*/) override { return {}; }
  void commit() override {}
  bool is_durable(queue::Ticket /*ticket*/) const override { return true; }
};

// The argument is the number of peers on each line.
void scan_lines(benchmark::State& state) {
  constexpr int kLines = 1000;
  std::string peers;
  for (int peer = 0; peer < state.range(0); ++peer) peers += fmt::format(" peer{}.example", peer);
  std::string text;
  for (int number = 0; number < kLines; ++number) {
    text += fmt::format("@0301{:032X}@ <{}$1a2b3c4d@news.example.org>{}\n", number, number, peers);
  }
  Discard queue;
  SplitLineJoiner joiner(queue, {}, {});
  LineScanner scanner(queue, joiner);
  const SourceInfo info{SourceKind::journal};
  Position position;
  for ([[maybe_unused]] auto round : state) scanner.scan(info, text, false, position, {});
  state.SetItemsProcessed(state.iterations() * kLines);
}
BENCHMARK(scan_lines)->Arg(1)->Arg(20)->Arg(100);

}  // namespace
}  // namespace ringfeed::input
