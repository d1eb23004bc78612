// The cost of an article on its way from a cached spool to memory, checks included.
#include <benchmark/benchmark.h>

#include <vector>

#include "bench/load/spool/spool.h"
#include "common/text.h"
#include "feeder/spool/location.h"
#include "feeder/spool/reader.h"
#include "feeder/spool/wire.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::spool {
namespace {

constexpr std::size_t kBatch = 256;
constexpr ByteSize kBudget{256 * kKiB};

struct StoredArticle {
  std::string location;
  std::string message_id;
};

// Every `stride`th article of a new spool.
std::vector<StoredArticle> make_articles(const std::string& folder, const load::SpoolPlan& plan,
                                         load::Serial stride) {
  const auto written = load::make_spool(folder, plan);
  RINGFEED_ASSERT(written);
  const auto made = load::GeneratedSpool::open(folder);
  RINGFEED_ASSERT(made);
  std::vector<StoredArticle> articles;
  for (load::Serial serial = 0; serial < made->count(); serial += stride) {
    std::string_view line = made->lines(serial, serial + 1);
    StoredArticle& article = articles.emplace_back();
    pack_location(take_word(line), article.location);
    article.message_id = take_word(line);
  }
  return articles;
}

void read_spool(benchmark::State& state, const load::SpoolPlan& plan, load::Serial stride) {
  SharedBytes::keep_spares();
  const testing::TempDir dir;
  const std::vector<StoredArticle> articles = make_articles(dir.path(), plan, stride);
  const Paths paths{dir / "articles", dir / "articles", dir / "cycbuff.conf",
                    dir / "tradspool.map"};
  const auto reader = Spool::open(paths, {64 * kMiB})->reader();
  std::vector<Read> reads(kBatch);
  std::size_t served = 0;
  std::size_t bytes = 0;
  const auto read_batch = [&](Wait wait) {
    for (std::size_t i = 0; i < kBatch; ++i) {
      const StoredArticle& article = articles[(served + i) % articles.size()];
      reads[i].location = article.location;
      reads[i].message_id = article.message_id;
    }
    reader->read(reads, kBudget, wait);
    for (std::size_t i = 0; i < kBatch && reads[i].status == ReadStatus::ok; ++i) {
      ++served;
      bytes += reads[i].article.size();
    }
    return reads[0].status;
  };
  for ([[maybe_unused]] auto round : state) {
    ReadStatus status = read_batch(Wait::no);
    if (status != ReadStatus::ok) status = read_batch(Wait::yes);
    RINGFEED_ASSERT(status == ReadStatus::ok);
  }
  state.SetItemsProcessed(served);
  state.SetBytesProcessed(bytes);
}

BENCHMARK_CAPTURE(read_spool, cnfs_text, {40'000, "text", load::Storage::cnfs}, 1);
BENCHMARK_CAPTURE(read_spool, cnfs_text_one_in_ten, {40'000, "text", load::Storage::cnfs}, 10);
BENCHMARK_CAPTURE(read_spool, cnfs_binary, {200, "binary", load::Storage::cnfs}, 1);
BENCHMARK_CAPTURE(read_spool, tradspool_text, {4'000, "text", load::Storage::tradspool}, 1);
BENCHMARK_CAPTURE(read_spool, native_file_text, {4'000, "text", load::Storage::files}, 1);

void convert_to_wire(benchmark::State& state, const char* sizes) {
  std::string wire;
  std::string native;
  load::ArticleWriter(*load::SizeMix::parse(sizes)).append_wire(0, wire);
  append_native(wire, native);
  for ([[maybe_unused]] auto round : state) benchmark::DoNotOptimize(to_wire(native));
  state.SetBytesProcessed(state.iterations() * native.size());
}

BENCHMARK_CAPTURE(convert_to_wire, text, "text");
BENCHMARK_CAPTURE(convert_to_wire, binary, "binary");

}  // namespace
}  // namespace ringfeed::spool
