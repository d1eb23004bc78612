// CNFS buffers and CAF files, through the real reader. The input damages a valid file of each
// kind, three bytes at a time: two of offset and one of value.
#include <fmt/format.h>

#include <cstdint>
#include <vector>

#include "feeder/spool/location.h"
#include "feeder/spool/reader.h"
#include "feeder/spool/token.h"
#include "feeder/spool/wire.h"
#include "tests/support/temp_dir.h"

namespace {

using namespace ringfeed;
using namespace ringfeed::spool;

constexpr std::string_view kArticle = "Message-ID: <a@b>\r\n\r\nbody\r\n.\r\n";
constexpr std::size_t kArticles = 4;
constexpr ByteSize kLimit{1000};

void put(std::string& file, std::size_t offset, std::string_view bytes) {
  file.replace(offset, bytes.size(), bytes);
}

std::string valid_buffer() {
  std::string file(20 * kKiB, '\0');
  put(file, 0, "CBuf4");
  put(file, 8, "A");
  put(file, 88, fmt::format("{:016x}{:016x}{:016x}{:016x}", file.size(), 16384, 0, 1));
  put(file, 192, fmt::format("{:016x}", 512));
  put(file, 515, "\xf0");
  for (std::size_t i = 0; i < kArticles; ++i) {
    file[16384 + 512 * i + 3] = kArticle.size();
    put(file, 16384 + 512 * i + 24, kArticle);
  }
  return file;
}

std::string valid_caf() {
  std::string file(512, '\0');
  put(file, 0, "CRMT");
  file[24] = kArticles - 1;
  for (std::size_t i = 0; i < kArticles; ++i) {
    file[96 + 24 * i + 1] = 1;
    file[96 + 24 * i + 8] = kArticle.size();
  }
  put(file, 256, kArticle);
  return file;
}

std::string damaged(std::string file, std::string_view input) {
  for (; input.size() >= 3; input.remove_prefix(3)) {
    file[big_endian<std::uint16_t>(input, 0) % file.size()] = input[2];
  }
  return file;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const testing::TempDir dir("/dev/shm");  // a disk would slow each run
  static const Paths paths{.articles = dir.path(),
                           .cycbuff_conf = dir.write("conf", "cycbuff:A:" + dir / "A" + ":20\n")};
  const std::string_view input(reinterpret_cast<const char*>(data), size);
  dir.write("A", damaged(valid_buffer(), input));
  dir.write("timecaf-00/00/0000.CF", damaged(valid_caf(), input));

  std::vector<std::string> locations(2 * kArticles);
  for (std::size_t i = 0; i < kArticles; ++i) {
    pack_location(fmt::format("@030041{:014X}{:08X}00000001@", 0, 32 + i), locations[2 * i]);
    pack_location(fmt::format("@040000000000{:04X}{:020X}@", i, 0), locations[2 * i + 1]);
  }
  std::vector<Read> reads;
  reads.reserve(locations.size());
  for (const std::string& location : locations) reads.push_back({location, "<a@b>"});
  Spool::open(paths, kLimit)->reader()->read(reads, {kMiB}, Wait::yes);

  for (const Read& read : reads) {
    const std::string_view wire = read.article.view();
    if (size < 3) RINGFEED_ASSERT(wire == kArticle);
    if (read.status == ReadStatus::ok) {
      RINGFEED_ASSERT(wire.size() <= kLimit.bytes && wire.ends_with(kTerminator));
      RINGFEED_ASSERT(wire.find("<a@b>") != std::string_view::npos);
    } else {
      RINGFEED_ASSERT(wire.empty() && !read.reason.empty());
    }
  }
  return 0;
}
