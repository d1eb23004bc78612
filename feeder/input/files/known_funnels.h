// The funnel files that a queue's feeders have followed. Their names are a note in the queue, so
// that lines which are left in one are not forgotten when the site goes over to a channel or to
// another file. Any thread may call these, and the last waits for the disk.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>

#include "feeder/config/settings.h"

namespace ringfeed::input {

inline constexpr const char* kKnownFunnelsNote = "intake/funnel-files";

std::set<std::string> known_funnels(const std::map<std::string, std::string>& notes,
                                    const config::Settings& settings);
std::string known_funnels_note(const std::set<std::string>& paths);

// Whether the file that is now at `path` goes on beyond its saved position.
bool has_unread_lines(const std::map<std::string, std::string>& notes, const std::string& path);

}  // namespace ringfeed::input
