#include "feeder/sharing/used_directories.h"

#include <algorithm>

#include "common/fd.h"
#include "common/path.h"
#include "common/text.h"

namespace ringfeed::sharing {
namespace {

std::string list_file(const config::Settings& settings) {
  return settings.site.has_inn()
             ? join_path(settings.site.pathdb, "ringfeed.directories")
             : join_path(folder_of(settings.config_file), ".ringfeed.directories");
}

}  // namespace

void remember_directory(const config::Settings& settings) {
  const std::string& ours = settings.backlog_directory;
  if (ours == settings.usual_backlog_directory) return;
  const std::vector<std::string> known = used_directories(settings);
  if (std::ranges::find(known, ours) != known.end()) return;
  std::string text;
  for (const std::string& directory : known) text += directory + "\n";
  (void)replace_file(list_file(settings), text + ours + "\n", Durability::cached);
}

std::vector<std::string> used_directories(const config::Settings& settings) {
  std::vector<std::string> directories;
  const auto text = config::read_from_disk(list_file(settings));
  for (std::string_view rest = text ? std::string_view(*text) : ""; !rest.empty();) {
    std::string path(take_until(rest, '\n'));
    if (path.starts_with('/') && is_directory(path)) directories.push_back(std::move(path));
  }
  return directories;
}

}  // namespace ringfeed::sharing
