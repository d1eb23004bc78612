// Splits a peer's bytes into lines, and a line into its code and text. Nothing here is shared, so
// any thread may use it. Views point into the caller's bytes.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "common/size.h"

namespace ringfeed::nntp {

inline constexpr std::size_t kLineLimit = 4 * kKiB;  // with its line end
inline constexpr std::size_t kBlockLimit = kMiB;     // all the lines of one reply

// The code of a line that does not start with three digits.
inline constexpr int kNoCode = 1000;

struct Reply {
  int code = kNoCode;
  std::string_view line;  // the whole of it, trimmed
  std::string_view text;  // what follows the code
  bool dashed = false;    // a hyphen follows the code

  // The first word of the text if it is in angle brackets, or else empty.
  std::string_view message_id() const;
};

Reply parse_reply(std::string_view line);

// Copies only a line that is split between two reads.
class LineReader {
 public:
  enum class LineStatus { complete, incomplete, too_long };

  // Takes one line off `bytes`. It comes without its LF or CRLF, and lasts until the next call.
  LineStatus next(std::string_view& bytes, std::string_view& line);

 private:
  std::string unfinished_;
  std::string finished_;
};

}  // namespace ringfeed::nntp
