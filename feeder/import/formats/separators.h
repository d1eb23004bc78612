// The lines that programs put between the articles of one file. A body may hold any of them too, so
// these tests only name a line's form; boundaries.h decides what it is. Any thread may call them.
#pragma once

#include <string_view>

namespace ringfeed::importer {

enum class Separator {
  none,
  dated,         // From joe@example Mon Mar  4 10:00:00 1996, or anything with a time of day
  bare,          // "From " and no more, which some versions of Thunderbird write
  long_number,   // From -8512345678901234567, as in archive.org's collections
  short_number,  // From 1993
  git,           // From HASH Mon Sep 17 00:00:00 2001, with which git starts every patch
  other_from,    // any other line that starts with "From "
  banner,        // "Article 12 of net.general:" or "Article: 12 of net.general", from rn or trn
  dashes,        // eleven of them, from INN's archive -c
  mmdf,          // four Control-A characters, both before and after each message
};

inline constexpr std::string_view kFrom = "From ";

Separator separator_of(std::string_view line);

inline bool is_from_line(Separator form) {
  return form >= Separator::dated && form <= Separator::other_from;
}

// Whether the line is a "From " line with one or more ">" before it.
bool is_quoted_from(std::string_view line);

// Whether a line of prose, such as "I got this:", says that another message follows it.
bool announces_quotation(std::string_view line);

}  // namespace ringfeed::importer
