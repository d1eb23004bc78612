#include "feeder/spool/maps.h"

#include <fmt/format.h>

#include "common/text.h"
#include "feeder/spool/read_status.h"
#include "feeder/spool/wire.h"

namespace ringfeed::spool {
namespace {

constexpr std::int64_t kMaxMap = 256 * kMiB;

// A backslash at the end of a line joins the next one to it.
std::string take_joined_line(std::string_view& text) {
  std::string line(trim(take_until(text, '\n')));
  while (line.ends_with('\\') && !line.starts_with('#')) {
    line.pop_back();
    line += trim(take_until(text, '\n'));
  }
  return line;
}

}  // namespace

void BufferMap::update(std::string_view text) {
  if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  while (!text.empty()) {
    const std::string line = take_joined_line(text);
    std::string_view fields = line;
    const std::string_view kind = trim(take_until(fields, ':'));
    if (!equal_ignoring_case(kind, "cycbuff")) continue;
    const std::string_view name = trim(take_until(fields, ':'));
    const std::string_view path = trim(take_until(fields, ':'));
    if (name.empty() || name.size() > cnfs::kMaxName || path.empty()) continue;
    paths[cnfs::buffer_name(name)] = path;
  }
}

void GroupMap::update(std::string_view text) {
  folders.clear();
  is_cut_short = !text.ends_with('\n');
  while (!text.empty()) {
    std::string_view line = take_until(text, '\n');
    const std::string_view folder = take_word(line);
    if (const auto number = parse_integer<std::uint32_t>(take_word(line))) {
      folders[*number] = folder;
    }
  }
}

template <class Map>
Result<bool> MapFile<Map>::refresh(MapSnapshot& snapshot, Disk& disk) {
  const auto file = disk.open(path_);
  if (!file) return as_failure(file.error());
  const auto facts = stat_regular(*file, path_);
  if (!facts) return as_failure(facts.error());
  const FileVersion version{facts->st_ino, facts->st_size, facts->st_ctim.tv_sec,
                            facts->st_ctim.tv_nsec};
  if (version == snapshot->version) return false;

  MapSnapshot known = latest();
  if (version != known->version) {
    // Even from memory, a large site's map takes too long for the event loop.
    if (!disk.may_wait()) return would_block();
    if (version.size > kMaxMap) {
      return Error{fmt::format("{}: larger than the limit of {} bytes", path_, kMaxMap),
                   ErrorKind::too_large};
    }
    std::string text(version.size, '\0');
    if (auto done = disk.read(*file, 0, text, path_); !done) return as_failure(done.error());
    auto contents = std::make_shared<Contents>(*known);
    contents->update(text);
    contents->version = version;
    known = std::move(contents);
    const std::lock_guard lock(mutex_);
    latest_ = known;
  }
  snapshot = std::move(known);
  return true;
}

template class MapFile<BufferMap>;
template class MapFile<GroupMap>;

}  // namespace ringfeed::spool
