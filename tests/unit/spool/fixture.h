// A spool in a temporary folder, and a stand-in for innd's side of a cyclic buffer.
// tests/e2e/spool/test_spool.py checks the same formats against INN's own programs.
#pragma once

#include <fcntl.h>
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <string>
#include <vector>

#include "common/fd.h"
#include "feeder/spool/location.h"
#include "feeder/spool/reader.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::spool {

struct Article {
  std::string id;
  std::string wire;
  std::string location;  // packed
};

using Articles = std::vector<Article>;

// `size` bytes in wire form, with a body that differs from its neighbours'.
inline Article make_article(int number, std::size_t size = 2500) {
  Article article{fmt::format("<{}@test.example>", number)};
  article.wire = fmt::format("Path: a!b\r\nMessage-ID: {}\r\n\r\n", article.id);
  article.wire.resize(size - 5, static_cast<char>('a' + number % 26));
  article.wire += "\r\n.\r\n";
  return article;
}

inline std::string times(std::size_t count, char letter) {
  std::string letters(count, letter);
  return letters;
}

inline std::string packed(std::string_view text) {
  std::string location;
  pack_location(text, location);
  return location;
}

inline void write_at(const Fd& file, std::uint64_t offset, std::string_view bytes) {
  const ssize_t count = ::pwrite(file.get(), bytes.data(), bytes.size(), offset);
  RINGFEED_ASSERT(count == static_cast<ssize_t>(bytes.size()));
}

class FakeCycbuff {
 public:
  static constexpr std::uint64_t kDataStart = 16384;

  FakeCycbuff(const std::string& path, std::string name, std::uint64_t length,
              std::uint32_t block_size)
      : file_(std::move(*open_file(path, O_RDWR | O_CREAT | O_EXCL))),
        name_(std::move(name)),
        length_(length),
        block_size_(block_size),
        bitmap_(length / block_size / 64 + 1) {
    const int resized = ::ftruncate(file_.get(), length);
    RINGFEED_ASSERT(resized == 0);
    name_.resize(8);
    write_header();
  }

  const Fd& file() const { return file_; }

  // Like innd, it writes the header only at a wrap, and the bitmap after the text.
  Article store(Article article) {
    const auto size = static_cast<std::uint32_t>(article.wire.size());
    std::string stored(24, '\0');
    for (int i = 0; i < 4; ++i) stored[i] = static_cast<char>(size >> (24 - 8 * i));
    stored[kArrivalByte] = kTime;
    stored += article.wire;
    stored.resize((stored.size() + block_size_ - 1) / block_size_ * block_size_);
    if (free_ + stored.size() + block_size_ >= length_) {
      free_ = kDataStart;
      ++cycle_;
      write_header();
    }
    write_at(file_, free_, stored);
    const std::uint64_t first = free_ / block_size_;
    free_ += stored.size();
    for (auto block = first; block < free_ / block_size_; ++block) mark(block, block == first);
    std::string token = "@0300";
    for (const char c : name_) token += fmt::format("{:02X}", static_cast<int>(c));
    article.location = packed(fmt::format("{}{:08X}{:08X}@", token, first, cycle_));
    return article;
  }

  Articles fill(int first, int count, std::size_t size = 2500) {
    Articles articles;
    for (int i = 0; i < count; ++i) articles.push_back(store(make_article(first + i, size)));
    return articles;
  }

  static std::uint64_t block_of(const Article& article) {
    return std::stoul(location_text(article.location).substr(21, 8), nullptr, 16);
  }

  void cancel(const Article& article) { mark(block_of(article), false); }

  void mark(std::uint64_t block, bool used) {
    std::uint64_t& word = bitmap_[block / 64];
    const std::uint64_t bit = std::uint64_t{1} << (63 - block % 64);
    word = used ? word | bit : word & ~bit;
    write_at(file_, 512 + block / 64 * 8, {reinterpret_cast<const char*>(&word), 8});
  }

  // After a crash, innd goes on from where its header last said.
  void rewind_to(const Article& article) { free_ = block_of(article) * block_size_; }

  // Blocks of 512 bytes make it version 3.
  void write_header() {
    std::string header = block_size_ == 512 ? "CBuf3" : "CBuf4";
    header.resize(8);
    header += name_;
    header.resize(88);
    header += fmt::format("{:016x}{:016x}{:016x}{:016x}", length_, free_, kTime, cycle_);
    header.resize(192);
    header += fmt::format("{:016x}", block_size_ == 512 ? 0 : block_size_);
    write_at(file_, 0, header);
  }

 private:
  // Everything happens at one time, which differs from that of a place that was never written.
  static constexpr int kTime = 1;
  static constexpr std::size_t kArrivalByte = 11;

  Fd file_;
  std::string name_;
  std::uint64_t length_;
  std::uint32_t block_size_;
  std::vector<std::uint64_t> bitmap_;
  std::uint64_t free_ = kDataStart;
  std::uint32_t cycle_ = 1;
};

inline char letter_of(ReadStatus status) {
  switch (status) {
    case ReadStatus::unread:
      return '-';
    case ReadStatus::ok:
      return 'o';
    case ReadStatus::missing:
      return 'm';
    case ReadStatus::unusable:
      return 'u';
    case ReadStatus::failed:
      return 'f';
    case ReadStatus::would_block:
      return 'w';
  }
  return '?';
}

class SpoolTest : public ::testing::Test {
 protected:
  static constexpr ByteSize kLimit{kMiB};

  FakeCycbuff add_buffer(const std::string& name, std::uint64_t length = 8 * kMiB,
                         std::uint32_t block_size = 4096) {
    cycbuff_conf += fmt::format("cycbuff:{}:{}:{}\n", name, dir / name, length / kKiB);
    dir.write("cycbuff.conf", cycbuff_conf);
    return {dir / name, name, length, block_size};
  }

  static std::vector<Read> reads_of(const Articles& articles) {
    std::vector<Read> reads;
    reads.reserve(articles.size());
    for (const Article& article : articles) reads.push_back({article.location, article.id});
    return reads;
  }

  std::vector<Read> read(const Articles& articles, Wait wait = Wait::yes,
                         ByteSize budget = {64 * kMiB}) {
    std::vector<Read> reads = reads_of(articles);
    reader->read(reads, budget, wait);
    return reads;
  }

  // The letter_of() each read, or ! if it gave the wrong bytes.
  std::string statuses(const Articles& articles, Wait wait = Wait::yes,
                       ByteSize budget = {64 * kMiB}) {
    std::string letters;
    for (const Read& done : read(articles, wait, budget)) {
      const bool ok = done.status == ReadStatus::ok;
      const bool right = done.article.view() == (ok ? articles[letters.size()].wire : "");
      letters += right ? letter_of(done.status) : '!';
    }
    return letters;
  }

  std::string reason(const Article& article) { return read({article})[0].reason; }

  testing::TempDir dir;
  std::string cycbuff_conf;
  Paths paths{dir / "files", dir / "articles", dir / "cycbuff.conf", dir / "tradspool.map",
              dir / "staged"};
  std::shared_ptr<Spool> spool = Spool::open(paths, kLimit);
  std::unique_ptr<Reader> reader = spool->reader();
};

}  // namespace ringfeed::spool
