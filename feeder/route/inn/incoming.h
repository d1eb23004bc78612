// What INN's incoming.conf bars. innd passes over a group that the sending peer may not post to, as
// if the article did not name it. It never changes once made, so any thread may read it.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ringfeed::route {

class Incoming {
 public:
  // Checking the file is innd's job, so this only looks for the values of "patterns".
  static Incoming parse(std::string_view text);

  // Whether any peer is barred from the group. An article does not show which peer sent it.
  bool may_bar(std::string_view group) const;

 private:
  std::vector<std::vector<std::string>> pattern_lists_;
};

}  // namespace ringfeed::route
