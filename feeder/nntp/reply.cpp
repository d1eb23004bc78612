#include "feeder/nntp/reply.h"

#include <algorithm>

#include "common/text.h"

namespace ringfeed::nntp {

std::string_view Reply::message_id() const {
  if (!text.starts_with('<')) return {};
  std::string_view rest = text;
  const std::string_view word = take_word(rest);
  // Punctuation may follow the id, as in "439 <a@b>: too old".
  const std::size_t bracket = word.rfind('>');
  return bracket == std::string_view::npos ? word : word.substr(0, bracket + 1);
}

Reply parse_reply(std::string_view line) {
  line = trim(line);
  if (line.size() < 3 || !std::all_of(line.begin(), line.begin() + 3, is_digit) ||
      (line.size() > 3 && is_digit(line[3]))) {
    return {.line = line};
  }
  const int code = (line[0] - '0') * 100 + (line[1] - '0') * 10 + (line[2] - '0');
  const bool dashed = line.size() > 3 && line[3] == '-';
  return {.code = code, .line = line, .text = trim(line.substr(dashed ? 4 : 3)), .dashed = dashed};
}

LineReader::LineStatus LineReader::next(std::string_view& bytes, std::string_view& line) {
  const std::size_t length = std::min(bytes.find('\n'), bytes.size());
  if (unfinished_.size() + length >= kLineLimit) return LineStatus::too_long;
  if (length == bytes.size()) {
    unfinished_ += bytes;
    bytes = {};
    return LineStatus::incomplete;
  }
  line = bytes.substr(0, length);
  bytes.remove_prefix(length + 1);
  if (!unfinished_.empty()) {
    line = finished_.assign(unfinished_).append(line);
    unfinished_.clear();
  }
  if (line.ends_with('\r')) line.remove_suffix(1);
  return LineStatus::complete;
}

}  // namespace ringfeed::nntp
