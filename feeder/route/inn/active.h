// INN's active file: the newsgroups that the server carries, each with its status. It never changes
// once made, so any thread may read it.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "common/result.h"

namespace ringfeed::route {

class Active {
 public:
  // `path` is for the error.
  static Result<Active> parse(std::string_view text, std::string_view path);

  // The last field of the group's line, such as "y", "m" or "=other.group". It is never empty.
  std::optional<std::string_view> status_of(std::string_view group) const;

 private:
  std::map<std::string, std::string, std::less<>> statuses_;
};

}  // namespace ringfeed::route
