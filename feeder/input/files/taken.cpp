#include "feeder/input/files/taken.h"

#include <sys/stat.h>

#include "common/files.h"
#include "common/text.h"
#include "feeder/input/files/other_writers.h"

namespace ringfeed::input {
namespace {

// A writer that looked up the old name just before the rename may not have the file open yet, so
// the check for writers waits this long.
constexpr Duration kOpenTakesAtMost = 250ms;
constexpr Duration kFollowEvery = 100ms;

// Where the kernel does not tell who has a file open, only a long silence shows that it is
// finished. innd keeps its spill file open for chanretrytime, five minutes by default.
constexpr Duration kSpillSilence = 15min;
constexpr Duration kSilence = 1min;

constexpr Duration kMinAge = 1min;
constexpr Duration kMaxAge = 10 * 365 * 24h;

}  // namespace

std::string make_taken_name(std::string_view prefix, const TakenName& name) {
  return fmt::format("{}{:017}.{}", prefix, name.taken.time_since_epoch().count(), name.original);
}

std::optional<TakenName> parse_taken_name(std::string_view prefix, std::string_view name) {
  if (!name.starts_with(prefix)) return std::nullopt;
  name.remove_prefix(prefix.size());
  const auto taken = parse_integer<std::int64_t>(take_until(name, '.'));
  if (!taken || name.empty()) return std::nullopt;
  return TakenName{Instant(Duration(*taken)), name};
}

TakenFile::TakenFile(SourceInfo info, std::string note_key, std::string path, Instant now)
    : Source(std::move(info), std::move(note_key)),
      path_(std::move(path)),
      unseen_writers_until_(now + kOpenTakesAtMost) {}

Result<> TakenFile::start(Position& position, bool saved) {
  auto file = open_regular(path_);
  if (!file) return file.error();
  file_ = std::move(*file);
  // A file should come into the inbox whole. One that is being written there is followed as others
  // are, so that the mistake costs no lines.
  struct stat status {};
  complete_ = info().kind == SourceKind::inbox && ::fstat(file_.get(), &status) == 0 &&
              status.st_size > 0 && find_writers(file_.get()) != Writers::some;
  // The file's time says how long it has been silent already. For a spill file that is not trusted,
  // since a step of the wall clock could make us remove one that innd still has open.
  if (info().kind != SourceKind::spill) silence_ = SilenceTimer(quiet_for(file_.get()));
  if (saved || info().kind != SourceKind::peer_backlog) return {};
  const auto checkpoint = read_checkpoint(file_.get(), path_);
  if (!checkpoint) return checkpoint.error();
  position = *checkpoint;
  return {};
}

Source::WriterState TakenFile::check_writer(Position& /*position*/, Instant now) {
  if (complete_) return {true};
  if (now < unseen_writers_until_) return {false, unseen_writers_until_, true};
  const Writers writers = find_writers(file_.get());
  const Duration silence = info().kind == SourceKind::spill ? kSpillSilence : kSilence;
  complete_ = writers == Writers::unknown ? silence_.silent_for(file_.get(), now) > silence
                                          : writers == Writers::none;
  return {complete_, now + kFollowEvery};
}

Result<std::size_t> TakenFile::read(std::uint64_t offset, std::span<char> into) {
  return read_at(file_.get(), offset, into, path_);
}

// A file that is new, or has a time that cannot be right, has no age.
Duration TakenFile::age() const {
  struct stat status {};
  if (::fstat(file_.get(), &status) != 0) return {};
  const Duration age = wall_now() - Instant(from_timespec(status.st_mtim));
  return age >= kMinAge && age <= kMaxAge ? age : Duration();
}

Result<> TakenFile::remove(std::vector<Fd>& to_close) {
  file_.reset();
  return remove_file(path_, to_close);
}

}  // namespace ringfeed::input
