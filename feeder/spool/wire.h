// The wire form of an article, and how to find headers in it.
//
// In wire form, as NNTP sends an article, lines end in CRLF, a leading dot is doubled, and a line
// with only a dot comes last. In native form, lines end in LF and there are no added dots. These
// functions accept any bytes, and any thread may call them. The views that they return point into
// their argument.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "common/bytes.h"

namespace ringfeed::spool {

inline constexpr std::string_view kTerminator = "\r\n.\r\n";
inline constexpr std::string_view kDotLine = ".\r\n";

// What ends a line of native text. In a tradspool file only the LF does, and a CR before it belongs
// to the article.
enum class LineEnds { lf_or_crlf, lf };

// Where a piece of a native text lies within it. The default is for a whole text.
struct Cut {
  char before = '\n';  // the last byte of the previous piece
  bool is_last = true;
};

// Converts native text. A last line with no line end gets one.
SharedBytes to_wire(std::string_view native, LineEnds line_ends = LineEnds::lf_or_crlf,
                    Cut cut = {});
// The same in two steps, for a caller that finds the memory itself.
std::size_t wire_size(std::string_view native, LineEnds line_ends, Cut cut = {});
void write_wire(std::string_view native, LineEnds line_ends, Cut cut, char* out);

bool starts_with_crlf_line(std::string_view text);

// Where the last header line ends, in a text of either form; npos if it has none.
inline std::size_t find_end_of_headers(std::string_view text) {
  return text.find(starts_with_crlf_line(text) ? "\r\n\r\n" : "\n\n");
}

// Whether the text can be sent as it is: its first line ends in CRLF, and its last line is the
// only one that a peer could take for the final dot.
bool is_wire(std::string_view text);

// Appends the article with LF line ends, as an rnews batch holds it.
void append_native(std::string_view wire, std::string& native);

// As append_native(), for a text that is cut anywhere into pieces. It takes a final dot line for
// text.
class NativeConverter {
 public:
  void append(std::string_view wire, std::string& native);

 private:
  std::string convert(std::string_view rest, std::string& native);

  std::string undecided_;  // the last bytes, whose meaning depends on what follows
  bool is_within_line_ = false;
};

// Headers are read as innd reads them: only CRLF ends a line, and names match in any case. Values
// are trimmed, and folded lines keep their line ends.

// Whether a line that starts with this character continues the header before it.
constexpr bool is_blank(char c) { return c == ' ' || c == '\t'; }

// Removes one header with its continuation lines, and returns it without the last CRLF. It is empty
// after the last header.
std::string_view take_field(std::string_view& wire);

// The headers, up to but without the empty line or the final dot.
std::string_view header_lines(std::string_view wire);

// Removes from `wire` everything up to and including the next header of that name. If there is
// none, it removes the rest of the headers and the line that ends them.
std::optional<std::string_view> take_header(std::string_view& wire, std::string_view name);

// The first header of that name that has a value; failing that, an empty one.
std::optional<std::string_view> find_header(std::string_view wire, std::string_view name);

// As find_header(), for callers to whom an empty header is as good as none.
inline std::string_view header_value(std::string_view wire, std::string_view name) {
  return find_header(wire, name).value_or("");
}

// Whether the article has a Message-ID header with that id. An empty `message_id` stands for any.
bool has_message_id(std::string_view wire, std::string_view message_id);

// The same for a tradspool file that was converted from native form. That form does not tell a bare
// LF from a line end, so there may be an empty line in the middle of what innd took for headers.
// This therefore looks past empty lines, unless the headers before the first one are complete.
bool converted_file_has_message_id(std::string_view wire, std::string_view message_id);

inline bool is_control_message(std::string_view wire) {
  return !header_value(wire, "Control").empty();
}

// What a MODE HEADFEED peer gets: the headers, with a Bytes header added if there is none.
// A control message stays whole. `rest_bytes` is how much of the article follows `wire`.
SharedBytes headers_only(const SharedBytes& wire, std::uint64_t rest_bytes = 0);

}  // namespace ringfeed::spool
