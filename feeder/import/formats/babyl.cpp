#include "feeder/import/formats/babyl.h"

#include "feeder/import/formats/lines.h"
#include "feeder/import/formats/reasons.h"

namespace ringfeed::importer {
namespace {

constexpr std::size_t kLinePiece = 64 * kKiB;
constexpr std::size_t kMaxMarkLine = 1024;
constexpr char kEndMark = '\x1f';
constexpr std::string_view kEndOfOriginal = "*** EOOH ***";

// The offset after the first line that is `wanted`, or npos.
std::size_t after_line(std::string_view text, std::string_view wanted) {
  for (std::string_view rest = text; !rest.empty();) {
    std::string_view line = take_until(rest, '\n');
    if (line.ends_with('\r')) line.remove_suffix(1);
    if (line == wanted) return text.size() - rest.size();
  }
  return std::string_view::npos;
}

bool is_attribute_line(std::string_view line) {
  return line.starts_with("0,") || line.starts_with("1,");
}

class BabylReader {
 public:
  BabylReader(ByteReader& input, std::string_view name, ByteSize limit, Collector& collector)
      : input_(input), name_(name), limit_(limit), collector_(collector) {}

  void read() {
    if (!read_to_end_mark() || is_too_long() || after_line(entry_, kEndOfOriginal) != entry_.npos) {
      collector_.error(
          fmt::format("{}: damaged or truncated: its Babyl options have no end", name_));
    }
    while (!collector_.stopping() && !input_.peek(1).empty()) {
      const std::string place = fmt::format("{}:{}", name_, line_number_);
      if (!read_to_end_mark()) {
        collector_.error(place + ": truncated: the file ends within this article");
      } else if (is_too_long()) {
        collector_.reject(place, over_limit(limit_));
      } else {
        pass_on(place);
      }
    }
  }

 private:
  // An entry may hold its headers twice.
  bool is_too_long() const { return entry_.size() / 2 > limit_.bytes + kMaxMarkLine; }

  // The length of the end mark, and of what leads from it to the next entry's attributes, or zero.
  // nnbabyl puts the form feed on a line of its own.
  std::size_t end_mark_length() {
    if (!input_.peek(1).starts_with(kEndMark)) return 0;
    const std::string_view start = input_.peek(kMaxMarkLine);
    const std::string_view rest = trim(start.substr(1));
    if (rest.empty()) return start.size() < kMaxMarkLine ? start.size() : 0;
    const std::string_view mark(start.data(), rest.data());
    const bool has_form_feed = mark.find('\f') != std::string_view::npos;
    return has_form_feed && is_attribute_line(rest) ? mark.size() : 0;
  }

  // Fills `entry_`, and returns whether it has an end.
  bool read_to_end_mark() {
    entry_.clear();
    for (bool at_line_start = true; !collector_.stopping();) {
      if (const std::size_t length = at_line_start ? end_mark_length() : 0; length > 0) {
        line_number_ += std::ranges::count(input_.peek(length), '\n');
        input_.skip(length);
        return true;
      }
      std::string_view line = input_.peek_line(kLinePiece);
      if (line.empty()) break;
      // After a body with no last line end, the mark is on that line.
      const std::size_t mark = line.rfind(kEndMark);
      const bool has_mark =
          mark != std::string_view::npos && mark > 0 && trim(line.substr(mark + 1)).empty();
      if (has_mark) line = line.substr(0, mark);
      if (!is_too_long()) entry_ += line;
      if (line.ends_with('\n')) ++line_number_;
      at_line_start = has_mark || line.ends_with('\n');
      input_.skip(line.size());
    }
    return false;
  }

  void pass_on(const std::string& place) {
    std::string_view rest = entry_;
    const std::string_view attributes = take_until(rest, '\n');
    const std::size_t shown_at = after_line(rest, kEndOfOriginal);
    if (!is_attribute_line(attributes) || shown_at == std::string_view::npos) {
      collector_.reject(place, "it lacks the attributes or the \"*** EOOH ***\" line of Babyl");
      return;
    }
    // The user's own labels follow two commas.
    const std::string_view fixed = attributes.substr(0, attributes.find(",,"));
    if (fixed.find(" deleted") != std::string_view::npos) {
      collector_.skip(place, kMarkedDeleted);
      return;
    }
    const std::string_view original = rest.substr(0, rest.rfind('\n', shown_at - 2) + 1);
    std::string_view shown = rest.substr(shown_at);
    std::string text;
    if (attributes.starts_with('1') && !trim(original).empty()) {
      text = original;
      if (after_line(text, "") == std::string::npos) text += text.ends_with("\r\n") ? "\r\n" : "\n";
      shown.remove_prefix(std::min(after_line(shown, ""), shown.size()));
    }
    text += shown;
    if (text.size() > limit_.bytes) {
      collector_.reject(place, over_limit(limit_));
    } else {
      collector_.article({.place = place, .text = text});
    }
  }

  ByteReader& input_;
  const std::string_view name_;
  const ByteSize limit_;
  Collector& collector_;
  std::uint64_t line_number_ = 1;
  std::string entry_;
};

}  // namespace

void read_babyl(ByteReader& input, std::string_view name, ByteSize max_article_size,
                Collector& collector) {
  BabylReader(input, name, max_article_size, collector).read();
}

}  // namespace ringfeed::importer
