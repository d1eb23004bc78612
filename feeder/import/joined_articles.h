// Notices a file that holds several articles with nothing between them, as `cat` makes it. Sent as
// it is, all but the first would be lost in the first one's body.
//
// An article that quotes another in full looks much the same, so headers in the body count as a
// quotation if the article's Lines header reaches past them. With no such header, they count as one
// if the line before them announces it, as "I got this:" and "--- Forwarded message ---" do.
//
// It keeps no state, so any thread may call it.
#pragma once

#include <optional>
#include <string_view>

namespace ringfeed::importer {

// Returns the Message-ID or Article-I.D. of the second article, if the body seems to hold one.
std::optional<std::string_view> find_joined_article(std::string_view wire);

}  // namespace ringfeed::importer
