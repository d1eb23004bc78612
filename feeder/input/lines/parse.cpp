#include "feeder/input/lines/parse.h"

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "common/text.h"
#include "feeder/spool/location.h"

namespace ringfeed::input {
namespace {

constexpr std::size_t kTokenLength = 38;
constexpr auto npos = std::string_view::npos;

void skip_space(std::string_view& text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
}

// Removes the bytes before the first space or control character, looking at eight at a time.
std::string_view take_field(std::string_view& text) {
  constexpr std::uint64_t kEach = 0x0101010101010101;
  std::size_t length = 0;
  for (std::uint64_t word = 0; length + sizeof word <= text.size(); length += sizeof word) {
    std::memcpy(&word, text.data() + length, sizeof word);
    // This is nonzero if any of the eight bytes is below '!'.
    if (((word - kEach * '!') & ~word & kEach * 0x80) != 0) break;
  }
  while (length < text.size() && static_cast<std::uint8_t>(text[length]) > ' ') ++length;
  const std::string_view field(text.data(), length);
  text.remove_prefix(length);
  return field;
}

bool at_control(std::string_view text) { return !text.empty() && !is_space(text.front()); }

bool holds_message_id(std::string_view words) {
  if (words.find('<') == npos) return false;
  while (!words.empty()) {
    if (is_bracketed(take_word(words))) return true;
  }
  return false;
}

LineError check(const Line& line) {
  if (line.location.empty()) return LineError::blank;
  if (is_bracketed(line.location) && !is_bracketed(line.message_id)) return LineError::only_id;
  if (!spool::is_location(line.location)) return LineError::location;
  if (line.message_id.empty()) return LineError::no_id;
  if (!is_bracketed(line.message_id)) return LineError::bad_id;
  if (line.message_id.size() > kMaxMessageId) return LineError::long_id;
  if (line.peers.find('\0') != npos) return LineError::control;
  // The names after a second message-id were meant for another article.
  return holds_message_id(line.peers) ? LineError::run_together : LineError::none;
}

}  // namespace

ParsedLine parse_line(std::string_view text) {
  if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  Line line;
  for (std::string_view* field : {&line.location, &line.message_id}) {
    skip_space(text);
    *field = take_field(text);
    if (at_control(text)) return {{}, LineError::control};
  }
  skip_space(text);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  line.peers = text;
  return {line, check(line)};
}

std::string_view describe(LineError error) {
  switch (error) {
    case LineError::control:
      return "holds a NUL or another control character";
    case LineError::location:
      return "does not start with a storage token or a file name";
    case LineError::only_id:
      return "has only a message-id";
    case LineError::no_id:
      return "has no message-id";
    case LineError::bad_id:
      return "the message-id is not enclosed in <>";
    case LineError::long_id:
      return "the message-id is longer than the limit of 250 bytes";
    case LineError::run_together:
      return "two lines have run together";
    case LineError::none:
    case LineError::blank:
      break;
  }
  return {};
}

std::size_t find_inner_line(std::string_view text) {
  constexpr std::string_view kJoint = "@ <";
  for (std::size_t end = text.find(kJoint, kTokenLength); end != npos;
       end = text.find(kJoint, end + 1)) {
    const std::size_t start = end + 1 - kTokenLength;
    if (text[start] == '@' && spool::is_location(text.substr(start, kTokenLength))) return start;
  }
  return npos;
}

bool is_peer_name(std::string_view name) {
  if (name.empty() || name.size() > kMaxPeerName) return false;
  return std::ranges::all_of(name, is_peer_name_character);
}

}  // namespace ringfeed::input
