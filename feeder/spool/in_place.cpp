#include "feeder/spool/in_place.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <string_view>
#include <utility>

#include "feeder/spool/wire.h"

namespace ringfeed::spool {
namespace {

constexpr std::size_t kHeadBytes = 4 * kKiB;

// This is well within what net/socket_budget.h keeps back from sockets.
std::size_t max_open_files() {
  return std::min<std::size_t>(soft_descriptor_limit().value_or(0) / 16, 256);
}

class CountedFile {
 public:
  explicit CountedFile(Fd file) : file_(std::move(file)) { ++count_; }
  CountedFile(const CountedFile&) = delete;
  ~CountedFile() { --count_; }

  static std::size_t count() { return count_; }
  const Fd& file() const { return file_; }

 private:
  static inline std::atomic<std::size_t> count_{0};
  Fd file_;
};

}  // namespace

std::shared_ptr<const Fd> share_if_few_are_open(Fd& file) {
  if (CountedFile::count() >= max_open_files()) return nullptr;
  const auto counted = std::make_shared<const CountedFile>(std::move(file));
  return {counted, &counted->file()};
}

bool read_in_place(Read& read, const ArticleInFile& article, Disk& disk) {
  if (!FileRange::is_sending_quick(clock_now())) return false;
  const Fd& file = *article.file;
  auto head = disk.read(file, article.offset, kHeadBytes, {});
  if (!head || !starts_with_crlf_line(head->view())) return false;
  if (!has_message_id(head->view(), read.message_id)) return false;

  std::array<char, kTerminator.size()> end;
  const Result<> ended = disk.read(file, article.offset + article.size - end.size(), end, {});
  if (!ended || std::string_view(end.data(), end.size()) != kTerminator) return false;

  auto rest = std::make_shared<const FileRange>(article.file, article.offset + kHeadBytes,
                                                article.size - kHeadBytes, article.writer);
  if (rest->state(clock_now()) != FileRange::State::ready) return false;
  read.status = ReadStatus::ok;
  read.article = std::move(*head);
  read.rest = std::move(rest);
  return true;
}

}  // namespace ringfeed::spool
