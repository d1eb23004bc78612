#include "feeder/sender/last_run.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "common/fd.h"
#include "common/text.h"
#include "feeder/peer/policy/reservations.h"

namespace ringfeed::sender {
namespace {

// A file that a power failure has cut short lacks this line, and counts as no file.
constexpr std::string_view kEndLine = "end of version 1\n";
constexpr ByteSize kMaxFile{16 * kMiB};

}  // namespace

Result<LastRun> LastRun::take(const std::string& path, bool has_rebooted, Instant now) {
  LastRun last;
  last.has_rebooted_ = has_rebooted;
  const auto file = read_file(path, kMaxFile);
  if (::unlink(path.c_str()) != 0 && errno != ENOENT) return os_error(path);
  if (file) (void)sync_directory(std::filesystem::path(path).parent_path());
  if (!file || !file->ends_with(kEndLine)) {
    last.crash_found_ = now;
    return last;
  }
  for (std::string_view text = *file; !text.empty();) {
    std::string_view line = take_until(text, '\n');
    const std::string_view first = take_until(line, ' ');
    if (const auto until = parse_integer<Duration::rep>(first)) {
      Instant& latest = last.reserved_until_[std::string(line)];
      latest = std::max(latest, Instant(Duration(*until)));
    }
  }
  return last;
}

void LastRun::leave(const std::string& path, const std::vector<peer::PeerStatus>& peers,
                    Instant now) {
  std::string text;
  for (const peer::PeerStatus& peer : peers) {
    if (peer.reserved_until <= now) continue;
    text += fmt::format("{} {}\n", peer.reserved_until.time_since_epoch().count(), peer.name);
  }
  (void)replace_file(path, text.append(kEndLine), Durability::cached);
}

Result<> LastRun::copy_peer(const std::string& path, const std::string& from,
                            const std::string& to) {
  // With no file, the next feeder is careful with every peer.
  const auto file = read_file(path, kMaxFile);
  for (std::string_view text = file ? std::string_view(*file) : ""; !text.empty();) {
    std::string_view line = take_until(text, '\n');
    const std::string_view until = take_until(line, ' ');
    if (line == from)
      return replace_file(path, fmt::format("{} {}\n{}", until, to, *file), Durability::synced);
  }
  return {};
}

Instant LastRun::reserved_until(const config::PeerSettings& peer) const {
  if (peer.reservation_time == 0s) return {};
  if (crash_found_) {
    // A machine that lost its power closed no connection.
    return *crash_found_ + peer.reservation_time * (has_rebooted_ ? peer::kUnseenCloseFactor : 1);
  }
  const auto found = reserved_until_.find(peer.name);
  return found != reserved_until_.end() ? found->second : Instant();
}

}  // namespace ringfeed::sender
