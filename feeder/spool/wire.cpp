#include "feeder/spool/wire.h"

#include <fmt/format.h>

#include <algorithm>
#include <initializer_list>
#include <utility>

#include "common/text.h"

namespace ringfeed::spool {
namespace {

constexpr std::string_view kCrlf = "\r\n";
constexpr std::string_view kDotLine = ".\r\n";

// Removes the first line from `text`, and returns it without its line end.
inline std::string_view take_line(std::string_view& text,
                                  LineEnds line_ends = LineEnds::lf_or_crlf) {
  const std::size_t length = std::min(text.find('\n'), text.size());
  std::string_view line(text.data(), length);
  text.remove_prefix(std::min(length + 1, text.size()));
  if (line_ends == LineEnds::lf_or_crlf && line.ends_with('\r')) line.remove_suffix(1);
  return line;
}

// The same for the wire form, in which innd takes a CR or an LF on its own for part of the line.
inline std::string_view take_wire_line(std::string_view& wire) {
  std::size_t end = wire.find('\n', 1);
  while (end != std::string_view::npos && wire[end - 1] != '\r') end = wire.find('\n', end + 1);
  if (end == std::string_view::npos) return std::exchange(wire, wire.substr(wire.size()));
  const std::string_view line(wire.data(), end - 1);
  wire.remove_prefix(end + 1);
  return line;
}

bool ends_headers(std::string_view line) { return line.empty() || line == "."; }
bool is_blank(char c) { return c == ' ' || c == '\t'; }

// Where the value starts, if the line is a header of that name.
std::optional<std::size_t> value_offset(std::string_view line, std::string_view name) {
  std::size_t at = name.size();
  if (at >= line.size() || to_lower(line[0]) != to_lower(name[0])) return std::nullopt;
  while (at + 1 < line.size() && is_blank(line[at])) ++at;
  if (line[at] != ':') return std::nullopt;
  const bool matches =
      line.starts_with(name) || equal_ignoring_case(line.substr(0, name.size()), name);
  return matches ? std::optional(at + 1) : std::nullopt;
}

// The headers, up to but without the empty line or the final dot.
std::string_view header_lines(std::string_view wire) {
  std::string_view rest = wire;
  std::size_t length = 0;
  for (auto line = take_wire_line(rest); !ends_headers(line); line = take_wire_line(rest)) {
    length = wire.size() - rest.size();
  }
  return wire.substr(0, length);
}

// Removes from `wire` everything up to and including the Message-ID header with that id, or else
// all of the headers. Returns whether it found the id.
bool take_message_id(std::string_view& wire, std::string_view message_id) {
  while (const auto value = take_header(wire, "Message-ID")) {
    if (value->starts_with(message_id)) return true;
    // Older articles may have a comment before the id.
    const std::size_t start = value->find('<');
    if (start != std::string_view::npos && value->substr(start).starts_with(message_id)) {
      return true;
    }
  }
  return false;
}

}  // namespace

SharedBytes to_wire(std::string_view native, LineEnds line_ends) {
  std::size_t size = kDotLine.size();
  for (std::string_view rest = native; !rest.empty();) {
    const std::string_view line = take_line(rest, line_ends);
    size += (line.starts_with('.') ? 1 : 0) + line.size() + kCrlf.size();
  }
  SharedBytes wire = SharedBytes::allocate(size);
  char* out = wire.writable();
  while (!native.empty()) {
    const std::string_view line = take_line(native, line_ends);
    if (line.starts_with('.')) *out++ = '.';
    out = std::copy(line.begin(), line.end(), out);
    out = std::copy(kCrlf.begin(), kCrlf.end(), out);
  }
  std::copy(kDotLine.begin(), kDotLine.end(), out);
  return wire;
}

bool starts_with_crlf_line(std::string_view text) {
  const std::size_t end = text.find('\n');
  return end != std::string_view::npos && text.substr(0, end).ends_with('\r');
}

bool is_wire(std::string_view text) {
  if (!text.ends_with(kTerminator) || !starts_with_crlf_line(text)) return false;
  text.remove_suffix(kDotLine.size());
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    if (line == ".") return false;
  }
  return true;
}

void append_native(std::string_view wire, std::string& native) {
  if (wire.ends_with(kTerminator) || wire == kDotLine) wire.remove_suffix(kDotLine.size());
  while (!wire.empty()) {
    std::string_view line = take_wire_line(wire);
    if (line.starts_with("..")) line.remove_prefix(1);
    native += line;
    native += '\n';
  }
}

std::optional<std::string_view> take_header(std::string_view& wire, std::string_view name) {
  for (auto line = take_wire_line(wire); !ends_headers(line); line = take_wire_line(wire)) {
    const auto offset = value_offset(line, name);
    if (!offset) continue;
    while (!wire.empty() && is_blank(wire.front())) take_wire_line(wire);
    return trim({line.data() + *offset, wire.data()});
  }
  return std::nullopt;
}

std::optional<std::string_view> find_header(std::string_view wire, std::string_view name) {
  std::optional<std::string_view> found;
  while (const auto value = take_header(wire, name)) {
    found = value;
    if (!value->empty()) break;
  }
  return found;
}

bool has_message_id(std::string_view wire, std::string_view message_id) {
  return take_message_id(wire, message_id);
}

bool converted_file_has_message_id(std::string_view wire, std::string_view message_id) {
  if (has_message_id(wire, message_id)) return true;
  // With both a Message-ID and an Xref, the headers are complete. This is then another article,
  // even if its body quotes the id.
  if (!header_value(wire, "Message-ID").empty() && find_header(wire, "Xref")) {
    return false;
  }
  bool found = false;
  while (!found && !wire.empty()) found = take_message_id(wire, message_id);
  return found;
}

SharedBytes headers_only(const SharedBytes& wire) {
  // innxmit counts the header that it adds as this long, whatever the number in it.
  constexpr std::size_t kBytesHeaderLength = 14;
  const std::string_view headers = header_lines(wire.view());
  std::string bytes;
  if (header_value(headers, "Bytes").empty()) {
    bytes = fmt::format("Bytes: {}\r\n", wire.size() + kBytesHeaderLength);
  }
  const bool is_control = !header_value(headers, "Control").empty();
  return SharedBytes::join(
      {headers, bytes, is_control ? wire.view().substr(headers.size()) : kTerminator});
}

}  // namespace ringfeed::spool
