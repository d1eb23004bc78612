#include "feeder/input/files/known_funnels.h"

#include <filesystem>

#include "common/path.h"
#include "common/text.h"
#include "feeder/input/files/funnel.h"

namespace ringfeed::input {

std::set<std::string> known_funnels(const std::map<std::string, std::string>& notes,
                                    const config::Settings& settings) {
  std::set<std::string> paths;
  if (const auto note = notes.find(kKnownFunnelsNote); note != notes.end()) {
    for (std::string_view rest = note->second; !rest.empty();)
      paths.emplace(take_until(rest, '\n'));
  }
  // Release 1.1.0 saved only a hash of the name, so the name that its service has is tried.
  if (settings.site.has_inn()) {
    const std::string usual = join_path(settings.site.pathoutgoing, "ringfeed.funnel");
    const std::string prefix = funnel_key_prefix(usual);
    const auto position = notes.lower_bound(prefix);
    if (position != notes.end() && position->first.starts_with(prefix)) paths.insert(usual);
  }
  return paths;
}

std::string known_funnels_note(const std::set<std::string>& paths) {
  std::string note;
  for (const std::string& path : paths) note += path + '\n';
  return note;
}

bool has_unread_lines(const std::map<std::string, std::string>& notes, const std::string& path) {
  const auto identity = file_identity(path);
  std::error_code error;
  const std::uint64_t size = std::filesystem::file_size(path, error);
  if (!identity || error) return false;
  const auto position = notes.find(funnel_key_prefix(path) + *identity);
  return size > (position != notes.end() ? Source::offset_in(position->second) : 0);
}

}  // namespace ringfeed::input
