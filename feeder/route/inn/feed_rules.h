// What one entry of INN's newsfeeds says about the articles that it takes. propagation.h applies
// it. Any thread may call the parser.
//
// The rules must decide exactly as innd did, or a local group could leak. So the parser refuses
// whatever it does not know, and each rule that the stored article no longer lets anyone check.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/result.h"
#include "feeder/config/settings.h"

namespace ringfeed::route {

enum class ControlMessages { included, excluded, only };

// A list that is empty, or a limit that is zero, excludes nothing, except for `patterns`.
struct FeedRules {
  std::string name;
  std::vector<std::string> exclusions;
  std::vector<std::string> patterns;  // the caller puts those of ME in front
  std::vector<std::string> distributions;
  bool is_first_of_name = true;  // the caller sets these two, from the rest of the file
  bool leads_to_peer = true;

  std::uint64_t max_bytes = 0;              // <
  std::uint64_t min_bytes = 0;              // >
  ControlMessages control{};                // Ac and AC
  bool needs_distribution = false;          // Ad
  bool needs_known_groups = false;          // Ae
  bool takes_unknown_groups = false;        // Aj
  bool takes_unknown_origin = false;        // AO
  bool ignores_name_in_path = false;        // Ap
  std::uint64_t max_crosspost_cost = 0;     // C
  std::uint64_t max_groups = 0;             // G
  bool only_moderated = false;              // Nm
  bool only_unmoderated = false;            // Nu
  std::vector<std::string> originators;     // O
  std::vector<config::HashRange> hashfeed;  // Q
  std::uint64_t max_followups = 0;          // U
};

// `entry` is the text of a config::NewsfeedsLine. An error gives the cause and what to do, and the
// caller adds the place.
Result<FeedRules> parse_feed_rules(std::string_view entry, const config::InnSite& site);

// The same for the ME entry. Its patterns come before those of every other entry, and its
// exclusions and distributions make innd reject an article. Its flags mean nothing.
Result<FeedRules> parse_me_entry(std::string_view entry, const config::InnSite& site);

}  // namespace ringfeed::route
