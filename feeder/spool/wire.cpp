#include "feeder/spool/wire.h"

#include <fmt/format.h>

#include <algorithm>
#include <initializer_list>
#include <utility>

#include "common/text.h"

namespace ringfeed::spool {
namespace {

constexpr std::string_view kCrlf = "\r\n";

// Removes the first line from `text`, and returns it without its line end.
inline std::string_view take_line(std::string_view& text) {
  std::string_view line = take_until(text, '\n');
  if (line.ends_with('\r')) line.remove_suffix(1);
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

// Passes the wire form to `emit`, part by part.
template <class Emit>
void convert_to_wire(std::string_view native, LineEnds line_ends, Cut cut, Emit emit) {
  char before = cut.before;
  const auto end_line = [&] {
    if (line_ends == LineEnds::lf || before != '\r') emit("\r");
    emit("\n");
    before = '\n';
  };
  while (!native.empty()) {
    const std::string_view line = native.substr(0, native.find('\n'));
    if (before == '\n' && line.starts_with('.')) emit(".");
    emit(line);
    if (!line.empty()) before = line.back();
    native.remove_prefix(line.size());
    if (native.empty()) break;
    native.remove_prefix(1);
    end_line();
  }
  if (!cut.is_last) return;
  if (before != '\n') end_line();
  emit(kDotLine);
}

}  // namespace

std::size_t wire_size(std::string_view native, LineEnds line_ends, Cut cut) {
  std::size_t size = 0;
  // The middle is counted in blocks of one size and with no branch, which the compiler vectorizes.
  constexpr std::size_t kBlock = 64;
  const unsigned char keeps_cr = line_ends == LineEnds::lf ? 1 : 0;
  if (native.size() > kBlock) {
    size = wire_size(native.substr(0, 1), line_ends, {cut.before, false});
    for (; native.size() > kBlock; native.remove_prefix(kBlock)) {
      unsigned char added = 0;
      for (std::size_t i = 0; i < kBlock; ++i) {
        const char before = native[i];
        const char c = native[i + 1];
        added += (unsigned{c == '\n'} & (keeps_cr | unsigned{before != '\r'})) |
                 (unsigned{c == '.'} & unsigned{before == '\n'});
      }
      size += kBlock + added;
    }
    cut.before = native.front();
    native.remove_prefix(1);
  }
  convert_to_wire(native, line_ends, cut, [&](std::string_view part) { size += part.size(); });
  return size;
}

void write_wire(std::string_view native, LineEnds line_ends, Cut cut, char* out) {
  convert_to_wire(native, line_ends, cut,
                  [&](std::string_view part) { out = std::copy(part.begin(), part.end(), out); });
}

SharedBytes to_wire(std::string_view native, LineEnds line_ends, Cut cut) {
  SharedBytes wire = SharedBytes::allocate(wire_size(native, line_ends, cut));
  write_wire(native, line_ends, cut, wire.writable());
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

void NativeConverter::append(std::string_view wire, std::string& native) {
  for (; !undecided_.empty() && !wire.empty(); wire.remove_prefix(1)) {
    undecided_ = convert(undecided_ + wire.front(), native);
  }
  if (!wire.empty()) undecided_ = convert(wire, native);
}

// Returns the bytes that it has left undecided.
std::string NativeConverter::convert(std::string_view rest, std::string& native) {
  while (rest.size() >= kCrlf.size()) {
    if (!is_within_line_ && rest.starts_with("..")) rest.remove_prefix(1);
    const std::size_t end = rest.find(kCrlf);
    is_within_line_ = end == std::string_view::npos;
    const std::size_t length = is_within_line_ ? rest.size() - (rest.ends_with('\r') ? 1 : 0) : end;
    native += rest.substr(0, length);
    rest.remove_prefix(length);
    if (is_within_line_) break;
    native += '\n';
    rest.remove_prefix(kCrlf.size());
  }
  return std::string(rest);
}

std::string_view take_field(std::string_view& wire) {
  std::size_t end = wire.find(kCrlf);
  while (end != 0 && end != std::string_view::npos && end + kCrlf.size() < wire.size() &&
         is_blank(wire[end + kCrlf.size()])) {
    end = wire.find(kCrlf, end + kCrlf.size());
  }
  const std::string_view field = wire.substr(0, end);
  wire.remove_prefix(std::min(field.size() + kCrlf.size(), wire.size()));
  return field;
}

std::string_view header_lines(std::string_view wire) {
  std::string_view rest = wire;
  std::size_t length = 0;
  for (auto line = take_wire_line(rest); !ends_headers(line); line = take_wire_line(rest)) {
    length = wire.size() - rest.size();
  }
  return wire.substr(0, length);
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

SharedBytes headers_only(const SharedBytes& wire, std::uint64_t rest_bytes) {
  // innxmit counts the header that it adds as this long, whatever the number in it.
  constexpr std::size_t kBytesHeaderLength = 14;
  const std::string_view headers = header_lines(wire.view());
  std::string bytes;
  if (header_value(headers, "Bytes").empty()) {
    bytes = fmt::format("Bytes: {}\r\n", wire.size() + rest_bytes + kBytesHeaderLength);
  }
  const bool is_control = is_control_message(headers);
  return SharedBytes::join(
      {headers, bytes, is_control ? wire.view().substr(headers.size()) : kTerminator});
}

}  // namespace ringfeed::spool
