#include "feeder/input/files/funnel.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <xxhash.h>

#include <array>

#include "common/files.h"
#include "feeder/input/files/other_writers.h"

namespace ringfeed::input {
namespace {

constexpr std::size_t kFingerprintBytes = 256;
constexpr Duration kRetiredSilence = 1min;  // where the kernel does not tell of writers

Result<std::string> identity_of(int folder, const std::string& path) {
  struct statx status {};
  if (::statx(folder, path.c_str(), path.empty() ? AT_EMPTY_PATH : 0, STATX_INO | STATX_BTIME,
              &status) != 0) {
    return os_error(path);
  }
  if ((status.stx_mask & STATX_BTIME) == 0) status.stx_btime = {};
  return fmt::format("{}-{}.{}", status.stx_ino, status.stx_btime.tv_sec, status.stx_btime.tv_nsec);
}

Result<Fd> open_funnel(const std::string& path, const std::string& identity) {
  auto file = open_regular(path);
  // Whoever redirected standard input may have rights that we lack.
  if (!file && file.error().kind == ErrorKind::access_denied && path == "/proc/self/fd/0") {
    file = Fd(::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0));
  }
  if (!file) return file;
  const auto opened = identity_of(file->get(), {});
  if (!opened || *opened != identity) return Error{path + ": replaced while being opened"};
  return file;
}

}  // namespace

std::string funnel_key_prefix(const std::string& path) {
  return fmt::format("intake/funnel/{:016x}/", XXH3_64bits(path.data(), path.size()));
}

Result<std::string> file_identity(const std::string& path) { return identity_of(AT_FDCWD, path); }

FunnelFile::FunnelFile(SourceKind kind, const std::string& path, const std::string& identity,
                       std::string note_key)
    : Source({kind, path}, std::move(note_key)), file_(open_funnel(path, identity)) {}

void FunnelFile::set_retired(bool retired) {
  retired_ = retired;
  wake();
}

Result<> FunnelFile::start(Position& position, bool saved) {
  if (!file_) return file_.error();
  if (saved) return {};
  const auto checkpoint = read_checkpoint(file_->get(), info().name);
  if (!checkpoint) return checkpoint.error();
  position = *checkpoint;
  fingerprint(position.offset);
  return {};
}

Source::WriterState FunnelFile::check_writer(Position& position, Instant now) {
  // Comparing sizes would miss a file that was emptied and has grown past our place again.
  const std::uint64_t expected = fingerprint_;
  const std::uint64_t actual =
      fingerprint_offset_ == position.offset ? fingerprint(position.offset) : expected;
  if (actual != expected) {
    log::notice(
        "ME source {} was truncated or rewritten; reading it from the start, as if opened anew",
        info().name);
    position = {};
  }
  if (!retired_) {
    const bool is_one_shot = info().kind == SourceKind::one_shot;
    return {.again = now + kRetryPause,
            .last_line_is_whole = is_one_shot && find_writers(file_->get()) != Writers::some};
  }
  const Writers writers = find_writers(file_->get());
  return {writers == Writers::unknown ? silence_.silent_for(file_->get(), now) > kRetiredSilence
                                      : writers == Writers::none,
          now + kRetryPause};
}

Result<std::size_t> FunnelFile::read(std::uint64_t offset, std::span<char> into) {
  return read_at(file_->get(), offset, into, info().name);
}

Result<> FunnelFile::remove(std::vector<Fd>& to_close) {
  to_close.push_back(std::move(*file_));
  return {};
}

// Returns a hash of the bytes just before `offset`, and remembers it for check_writer().
std::uint64_t FunnelFile::fingerprint(std::uint64_t offset) {
  std::array<char, kFingerprintBytes> bytes;
  const auto wanted = std::span(bytes).first(std::min<std::uint64_t>(offset, bytes.size()));
  const auto count = file_ ? read(offset - wanted.size(), wanted) : file_.error();
  if (!count) return fingerprint_;  // the read that follows reports it
  fingerprint_offset_ = offset;
  fingerprint_ = XXH3_64bits(bytes.data(), *count);
  return fingerprint_;
}

}  // namespace ringfeed::input
