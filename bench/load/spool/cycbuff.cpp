#include "bench/load/spool/cycbuff.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fmt/format.h>

#include <array>
#include <ctime>

namespace ringfeed::load {
namespace {

constexpr std::string_view kName = "LOAD";
constexpr std::string_view kNameInHex = "4C4F414400000000";
constexpr std::uint32_t kCycle = 1;
constexpr std::size_t kBitmapStart = 512;
constexpr std::size_t kDataAlignment = 16384;
// The end of the buffer is a hole in the file. With none, the first articles would be the next to
// be overwritten, whereas a real feed's articles are the last.
constexpr std::uint64_t kUnwrittenBytes = 1024 * kMiB;

// A header of this moment would tell a feeder that innd is still writing, at an unknown rate.
constexpr std::time_t kHeaderAgeSeconds = 10;

using ArticleHeader = std::array<std::uint32_t, 6>;

std::string text_field(std::string_view text, std::size_t width) {
  std::string field(text.substr(0, width - 1));
  field.resize(width);
  return field;
}

std::string number_field(std::uint64_t number) { return fmt::format("{:016x}", number); }

}  // namespace

std::uint64_t CycbuffWriter::blocks_for(std::size_t article_size, std::uint32_t block_size) {
  return (sizeof(ArticleHeader) + article_size + block_size - 1) / block_size;
}

Result<CycbuffWriter> CycbuffWriter::create(const std::string& path, std::uint64_t blocks,
                                            std::uint32_t block_size) {
  auto file = open_file(path, O_WRONLY | O_CREAT | O_EXCL);
  if (!file) return file.error();
  CycbuffWriter writer;
  writer.path_ = path;
  writer.file_ = std::move(*file);
  writer.block_size_ = block_size;
  // The room beyond the articles also holds the bitmap.
  const std::uint64_t all_blocks = blocks + kUnwrittenBytes / block_size;
  writer.length_ = ((all_blocks * block_size + all_blocks / 4) / kMiB + 2) * kMiB;
  const std::uint64_t bitmap_end = kBitmapStart + writer.length_ / (8 * block_size);
  writer.free_ = (bitmap_end / kDataAlignment + 1) * kDataAlignment;
  writer.head_.resize(writer.free_);
  if (::ftruncate(writer.file_.get(), static_cast<off_t>(writer.length_)) != 0 ||
      ::lseek(writer.file_.get(), static_cast<off_t>(writer.free_), SEEK_SET) < 0) {
    return os_error(path);
  }
  return writer;
}

Result<std::string> CycbuffWriter::store(std::string_view wire) {
  const std::uint64_t block = free_ / block_size_;
  // The bitmap is little-endian 64-bit words, each used from its top bit down.
  char& bits = head_[kBitmapStart + 8 * (block / 64) + 7 - block % 64 / 8];
  bits = static_cast<char>(bits | 0x80 >> block % 8);

  const ArticleHeader header{htonl(wire.size()), 0, htonl(std::time(nullptr))};
  const std::size_t padded = blocks_for(wire.size(), block_size_) * block_size_;
  unwritten_.append(reinterpret_cast<const char*>(header.data()), sizeof header);
  unwritten_ += wire;
  unwritten_.append(padded - sizeof header - wire.size(), '\0');
  free_ += padded;
  if (unwritten_.size() >= kMiB) {
    if (auto flushed = flush(); !flushed) return flushed.error();
  }
  return fmt::format("@0300{}{:08X}{:08X}@", kNameInHex, block, kCycle);
}

Result<> CycbuffWriter::finish() {
  if (auto flushed = flush(); !flushed) return flushed;
  const std::string header = text_field("CBuf4", 8) + text_field(kName, 16) +
                             text_field(path_, 64) + number_field(length_) + number_field(free_) +
                             number_field(std::time(nullptr) - kHeaderAgeSeconds) +
                             number_field(kCycle) + text_field("META", 16) + number_field(1) +
                             text_field("TRUE", 8) + number_field(block_size_);
  head_.replace(0, header.size(), header);
  if (::lseek(file_.get(), 0, SEEK_SET) != 0) return os_error(path_);
  return write_all(file_.get(), head_, path_);
}

std::string CycbuffWriter::configuration() const {
  return fmt::format("cycbuff:{0}:{1}:{2}\nmetacycbuff:META:{0}\n", kName, path_, length_ / kKiB);
}

Result<> CycbuffWriter::flush() {
  Result<> written = write_all(file_.get(), unwritten_, path_);
  unwritten_.clear();
  return written;
}

}  // namespace ringfeed::load
