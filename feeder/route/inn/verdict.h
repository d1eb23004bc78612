// Whether innd fed an article, as far as that can be told afterwards.
#pragma once

#include <string_view>

namespace ringfeed::route {

struct Verdict {
  enum class Kind {
    fed,
    withheld,
    unknown,    // nothing that innd has kept can tell
    needs_size  // the exact size may tell
  };

  Kind kind = Kind::fed;
  std::string_view reason;  // a string literal, for withheld and unknown

  bool is(Kind other) const { return kind == other; }
  static Verdict withheld(std::string_view reason) { return {Kind::withheld, reason}; }
  static Verdict unknown(std::string_view reason) { return {Kind::unknown, reason}; }
};

}  // namespace ringfeed::route
