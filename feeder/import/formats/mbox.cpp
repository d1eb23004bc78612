#include "feeder/import/formats/mbox.h"

#include <fmt/format.h>

#include <algorithm>
#include <string>

#include "feeder/import/formats/lines.h"

namespace ringfeed::importer {
namespace {

constexpr std::string_view kFrom = "From ";
constexpr std::size_t kMboxLinePiece = 64 * kKiB;  // longer lines are read in pieces
constexpr std::size_t kMaxLookAhead = kMiB;
constexpr int kMaxFoldedLines = 100;

enum class SeparatorForm { numbered, dated, other };

bool has_time_of_day(std::string_view line) {
  for (std::size_t i = 1; i + 2 < line.size(); ++i) {
    if (line[i] == ':' && is_digit(line[i - 1]) && is_digit(line[i + 1]) && is_digit(line[i + 2])) {
      return true;
    }
  }
  return false;
}

// `line` starts with kFrom.
SeparatorForm form_of(std::string_view line) {
  std::string_view rest = trim(line.substr(kFrom.size()));
  if (rest.starts_with('-')) rest.remove_prefix(1);
  if (!rest.empty() && std::ranges::all_of(rest, is_digit)) return SeparatorForm::numbered;
  return has_time_of_day(rest) ? SeparatorForm::dated : SeparatorForm::other;
}

// Whether two headers follow the next line, or as much of them as a truncated file still has. One
// would not be enough, since prose has lines such as "Note: ...".
bool headers_follow(ByteReader& input) {
  std::size_t ahead = input.peek_line(kMboxLinePiece).size();
  bool has_first = false;
  for (int lines = 0; lines < kMaxFoldedLines; ++lines) {
    const std::string_view line = input.peek_line(kMboxLinePiece, ahead);
    if (line.size() < kMboxLinePiece && !line.ends_with('\n')) return true;
    if (continues_header(line) ? !has_first : !starts_with_header(line)) return false;
    if (has_first && !continues_header(line)) return true;
    has_first = true;
    ahead += line.size();
  }
  return true;
}

void unquote_from_lines(std::string& text) {
  std::size_t kept = 0;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find('\n', start), text.size() - 1) + 1;
    std::string_view line = std::string_view(text).substr(start, end - start);
    const std::size_t quotes = std::min(line.find_first_not_of('>'), line.size());
    if (quotes > 0 && line.substr(quotes).starts_with(kFrom)) line.remove_prefix(1);
    std::string::traits_type::move(text.data() + kept, line.data(), line.size());
    kept += line.size();
    start = end;
  }
  text.resize(kept);
}

// The empty line before a separator belongs to the mbox, unless it is the one that ends the
// headers.
std::string_view without_last_empty_line(std::string_view text) {
  const std::size_t length = text.ends_with("\n\r\n") ? 2 : text.ends_with("\n\n") ? 1 : 0;
  const std::string_view shorter = text.substr(0, text.size() - length);
  const bool has_body = shorter.find(length == 2 ? "\n\r\n" : "\n\n") != std::string_view::npos;
  return has_body ? shorter : text;
}

// The article that is being read.
struct MboxArticle {
  std::string text;
  bool has_body = false;
  bool has_unquoted_from = false;
  std::uint64_t body_lines = 0;
  std::uint64_t stated_lines = 0;  // by its Lines header

  // Takes note of a line, or of the first piece of a long one.
  void note(std::string_view line) {
    if (line.starts_with(kFrom)) has_unquoted_from = true;
    if (has_body) {
      ++body_lines;
    } else if (is_empty_line(line)) {
      has_body = true;
    } else if (equal_ignoring_case(take_until(line, ':'), "Lines")) {
      stated_lines = parse_integer<std::uint64_t>(trim(line)).value_or(0);
    }
  }

  // For the last article of a file. Lines is often wrong, so it counts only if the closing empty
  // line is missing too.
  bool seems_cut() const {
    if (!text.ends_with('\n') || !has_body) return true;
    return body_lines < stated_lines && without_last_empty_line(text).size() == text.size();
  }
};

class MboxReader {
 public:
  MboxReader(ByteReader& input, std::string_view name, ByteSize limit, Collector& collector)
      : input_(input),
        name_(name),
        limit_(limit),
        collector_(collector),
        form_(form_of(input.peek_line(kMboxLinePiece))) {}

  void read() {
    while (!collector_.stopping() && !input_.peek(1).empty()) {
      const std::string place = fmt::format("{}:{}", name_, line_number_);
      input_.skip_line();
      ++line_number_;
      read_to_separator();
      pass_on(place);
    }
  }

 private:
  bool has_separator_form(std::string_view line) const {
    return line.starts_with(kFrom) && (form_ == SeparatorForm::other || form_ == form_of(line));
  }

  bool at_separator() {
    return has_separator_form(input_.peek_line(kMboxLinePiece)) && headers_follow(input_) &&
           !stated_end_is_ahead();
  }

  // Whether the Lines header puts the article's end exactly before a later separator, or before the
  // empty line that closes the file.
  bool stated_end_is_ahead() {
    if (form_ == SeparatorForm::numbered || article_.body_lines >= article_.stated_lines) {
      return false;
    }
    std::size_t ahead = 0;
    for (auto lines = article_.body_lines; lines < article_.stated_lines; ++lines) {
      const std::string_view line = input_.peek_line(kMboxLinePiece, ahead);
      ahead += line.size();
      if (!line.ends_with('\n') || ahead > kMaxLookAhead) return false;
    }
    const std::string_view closing = input_.peek_line(kMboxLinePiece, ahead);
    if (!is_empty_line(closing)) return false;
    const std::string_view next = input_.peek_line(kMboxLinePiece, ahead + closing.size());
    return next.empty() || has_separator_form(next);
  }

  // Fills `article_`, but stops adding to its text once that is surely over the limit.
  void read_to_separator() {
    article_ = {};
    for (bool at_line_start = true; !collector_.stopping();) {
      if (at_line_start && at_separator()) return;
      const std::string_view line = input_.peek_line(kMboxLinePiece);
      if (line.empty()) return;
      if (at_line_start) article_.note(line);
      if (article_.text.size() <= limit_.bytes + 2) article_.text += line;
      at_line_start = line.ends_with('\n');
      if (at_line_start) ++line_number_;
      input_.skip(line.size());
    }
  }

  void pass_on(const std::string& place) {
    if (collector_.stopping()) return;
    std::string& text = article_.text;
    const bool is_last = input_.peek(1).empty();
    if (article_.has_unquoted_from) writer_quotes_ = false;
    if (text.ends_with("\n\x1a")) text.pop_back();  // the end-of-file mark of DOS
    if (without_last_empty_line(text).size() > limit_.bytes) {
      collector_.reject(place, fmt::format("it is over max-article-size ({})", limit_.bytes));
    } else if (is_last && input_.failure()) {
      collector_.error(place + ": the article is not sent, since its end cannot be read");
    } else if (is_last && article_.seems_cut()) {
      collector_.error(place +
                       ": truncated: the file ends within this article; if it is whole, end the "
                       "file with an empty line");
    } else {
      if (writer_quotes_) unquote_from_lines(text);
      // An unquoted "From " may have been a separator of another form.
      collector_.article({.place = place,
                          .text = without_last_empty_line(text),
                          .may_be_several = article_.has_unquoted_from});
    }
  }

  ByteReader& input_;
  std::string_view name_;
  ByteSize limit_;
  Collector& collector_;
  SeparatorForm form_;
  bool writer_quotes_ = true;
  std::uint64_t line_number_ = 1;
  MboxArticle article_;
};

}  // namespace

bool starts_with_mbox(ByteReader& input) {
  const std::string_view line = input.peek_line(kMboxLinePiece);
  if (!line.starts_with(kFrom)) return false;
  if (form_of(line) != SeparatorForm::other) return true;
  return starts_with_header(input.peek_line(kMboxLinePiece, line.size()));
}

void read_mbox(ByteReader& input, std::string_view name, ByteSize max_article_size,
               Collector& collector) {
  MboxReader(input, name, max_article_size, collector).read();
}

}  // namespace ringfeed::importer
