// Splits an article in wire form into its headers and its body, in one pass, and as innd does: only
// CRLF ends a line, and a line that starts with a blank belongs to the header before it. The views
// point into the article. This is a plain value.
#pragma once

#include <string_view>
#include <vector>

#include "common/text.h"

namespace ringfeed::importer {

struct Header {
  std::string_view text;   // all its lines, without the last CRLF
  std::string_view name;   // trimmed; empty if its first line has no colon
  std::string_view value;  // trimmed

  bool is(std::string_view other_name) const {
    return name.size() == other_name.size() &&
           (name == other_name || equal_ignoring_case(name, other_name));
  }
  // Whether it has no blank within its name, and one after its colon, as innd demands.
  bool is_well_formed() const;
  // What innd takes for the value of a well-formed header: all that follows that blank.
  std::string_view raw_value() const { return text.substr(text.find(':') + 2); }
};

class Headers {
 public:
  explicit Headers(std::string_view wire);

  const std::vector<Header>& all() const { return headers_; }
  // The first header of that name that has a value, or null.
  const Header* find(std::string_view name) const;
  std::string_view value_of(std::string_view name) const {
    const Header* header = find(name);
    return header != nullptr ? header->value : std::string_view();
  }

  bool has_empty_line() const { return rest_.starts_with("\r\n"); }
  // What follows the empty line, the final dot included.
  std::string_view body() const { return rest_.substr(has_empty_line() ? 2 : 0); }

 private:
  std::vector<Header> headers_;
  std::string_view rest_;
};

}  // namespace ringfeed::importer
