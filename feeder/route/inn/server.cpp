#include "feeder/route/inn/server.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>

#include "common/fd.h"
#include "common/path.h"

namespace ringfeed::route {
namespace {

constexpr ByteSize kMaxActiveSize{256 * kMiB};
constexpr auto kMaxFileClockLag = 20ms;  // the times of files advance only at the kernel's ticks

// The active file's own time of change is no help, since every article alters its numbers. But innd
// writes active.old at each newgroup, rmgroup and changegroup, and mod-active and most editors put
// a new file in its place.
Instant find_last_change(const std::string& path) {
  Instant changed{};
  struct statx status {};
  if (::statx(AT_FDCWD, path.c_str(), 0, STATX_BTIME, &status) == 0 &&
      (status.stx_mask & STATX_BTIME) != 0) {
    // This is rounded down, as times of arrival are, since a new server's file is new too.
    changed = Instant(Seconds(status.stx_btime.tv_sec));
  }
  if (::statx(AT_FDCWD, (path + ".old").c_str(), 0, STATX_MTIME, &status) == 0) {
    const auto fraction = std::chrono::nanoseconds(status.stx_mtime.tv_nsec) + kMaxFileClockLag;
    const Seconds written = Seconds(status.stx_mtime.tv_sec) + std::chrono::ceil<Seconds>(fraction);
    changed = std::max(changed, Instant(written));
  }
  return changed;
}

}  // namespace

Result<Server> Server::load(const config::InnSite& site) {
  const std::string path = join_path(site.pathdb, "active");
  const auto text = read_file(path, kMaxActiveSize);
  if (!text) return text.error();
  auto active = Active::parse(*text, path);
  if (!active) return active.error();
  const auto incoming = config::read_from_disk(join_path(site.pathetc, "incoming.conf"));
  if (!incoming && incoming.error().kind != ErrorKind::not_found) {
    return Error{incoming.error().message + "; run as the news user"};
  }
  return Server{site, std::move(*active), find_last_change(path),
                Incoming::parse(incoming ? std::string_view(*incoming) : "")};
}

}  // namespace ringfeed::route
