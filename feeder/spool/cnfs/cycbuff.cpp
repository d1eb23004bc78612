#include "feeder/spool/cnfs/cycbuff.h"

#include <fmt/format.h>

#include <bit>

#include "feeder/spool/read_status.h"

namespace ringfeed::spool {
namespace {

// The distance to the next article serves as a guess at an article's length, up to this limit. A
// longer stretch may be mostly cancelled articles, or not written yet.
constexpr std::uint64_t kMaxGuess = 32 * kKiB;

Error not_the_buffer(const std::string& path) {
  return as_failure({path + ": the buffer was never written where the token says, so it may be an "
                            "old copy, or have been made anew"});
}

}  // namespace

Result<> Cycbuff::begin_batch(Disk& disk) {
  header_confirmed_ = false;
  window_start_.reset();
  if (!file_) {
    auto opened = disk.open(path_);
    if (!opened) return as_failure(opened.error());
    file_ = std::move(*opened);
  }
  return read_header(disk);
}

void Cycbuff::end_batch() {
  // The operator may mend a bad buffer by putting another file in its place.
  if (state_ && !*state_ && state_->error().kind != ErrorKind::would_block) file_.reset();
  state_.reset();
}

Result<> Cycbuff::read_header(Disk& disk) {
  std::array<char, cnfs::kBufferHeaderBytes> bytes;
  if (auto done = read(0, bytes, disk); !done) return done;
  const auto header = cnfs::parse_buffer_header({bytes.data(), bytes.size()});
  if (!header) {
    return Error{fmt::format("{}: {}", path_, header.error().message), ErrorKind::io};
  }
  if (header->name != name_) {
    return Error{fmt::format("{}: holds CNFS buffer {}, not {}", path_,
                             cnfs::name_text(header->name), cnfs::name_text(name_)),
                 ErrorKind::io};
  }
  header_ = *header;
  written_up_to_ = header_.free;
  return {};
}

// The bits of the 64 blocks from `block` on, with that of `block` as the highest.
Result<std::uint64_t> Cycbuff::bits_from(std::uint32_t block, Disk& disk) {
  const std::uint64_t word = block / cnfs::kBlocksPerWord;
  if (!window_start_ || word < *window_start_ || word + 1 >= *window_start_ + kWindowWords) {
    window_start_.reset();
    auto done = read(cnfs::kBitmapOffset + word * sizeof(std::uint64_t),
                     {reinterpret_cast<char*>(window_.data()), sizeof window_}, disk);
    if (!done) return done.error();
    window_start_ = word;
  }
  const std::size_t at = word - *window_start_;
  const unsigned shift = block % cnfs::kBlocksPerWord;
  return window_[at] << shift | window_[at + 1] >> 1 >> (cnfs::kBlocksPerWord - 1 - shift);
}

Result<Cycbuff::BufferExtent> Cycbuff::locate(const cnfs::BufferAddress& address, Disk& disk) {
  if (!state_) state_ = begin_batch(disk);
  if (!*state_) return state_->error();
  if (!header_.has_issued(address) || !header_.may_hold(address)) {
    // innd rewrites the header with no lock, so one reading of it may be torn.
    if (!header_confirmed_) {
      header_confirmed_ = true;
      state_ = read_header(disk);
    }
    if (!*state_) return state_->error();
    if (!header_.has_issued(address)) return not_the_buffer(path_);
    if (!header_.may_hold(address)) return missing("overwritten");
  }
  const auto bits = bits_from(address.block, disk);
  if (!bits) return bits.error();
  if (std::countl_zero(*bits) != 0) return missing("cancelled or overwritten");

  const std::uint64_t offset = header_.offset_of(address);
  const std::uint64_t later = *bits << 1;
  const std::uint64_t length = std::uint64_t{header_.block_size} * (1 + std::countl_zero(later));
  const bool is_near = later != 0 && length <= kMaxGuess && offset + length <= header_.length;
  return BufferExtent{offset, is_near ? length : 0};
}

// Past `free`, it follows the articles that have arrived since the header was written.
Error Cycbuff::confirm_gone(const cnfs::BufferAddress& address, Error gone, Disk& disk) {
  while (header_.lags_behind(address) && written_up_to_ <= header_.offset_of(address)) {
    if (!disk.may_wait()) return would_block();
    std::array<char, cnfs::kArticleHeaderBytes> bytes;
    if (auto done = read(written_up_to_, bytes, disk); !done) return done.error();
    const std::string_view stored(bytes.data(), bytes.size());
    if (cnfs::arrival_of(stored) < header_.updated) return not_the_buffer(path_);
    const std::uint64_t end = written_up_to_ + cnfs::stored_length(stored);
    written_up_to_ = (end + header_.block_size - 1) / header_.block_size * header_.block_size;
  }
  return gone;
}

Result<> Cycbuff::read(std::uint64_t offset, std::span<char> into, Disk& disk) const {
  if (auto done = disk.read(file_, offset, into, path_); !done) {
    return as_failure(done.error());
  }
  return {};
}

Result<SharedBytes> Cycbuff::read(std::uint64_t offset, std::size_t length, Disk& disk) const {
  auto bytes = disk.read(file_, offset, length, path_);
  if (!bytes) return as_failure(bytes.error());
  return bytes;
}

Result<bool> Cycbuff::was_replaced(Disk& disk) {
  if (!file_) return false;
  const auto named = disk.open(path_);
  // With no other file to turn to, the open one is still the one that innd writes.
  if (!named && named.error().kind == ErrorKind::not_found) return false;
  if (!named) return as_failure(named.error());
  struct stat held {};
  struct stat found {};
  if (::fstat(file_.get(), &held) != 0 || ::fstat(named->get(), &found) != 0) {
    return as_failure(os_error(path_));
  }
  if (held.st_dev == found.st_dev && held.st_ino == found.st_ino) return false;
  file_.reset();
  return true;
}

}  // namespace ringfeed::spool
