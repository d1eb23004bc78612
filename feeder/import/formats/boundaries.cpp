#include "feeder/import/formats/boundaries.h"

#include <algorithm>
#include <array>
#include <utility>

#include "feeder/import/formats/lines.h"

namespace ringfeed::importer {
namespace {

using Content = EntryStart::Content;
using Count = EntryEnd::Count;

constexpr std::uint64_t kMaxLookAhead = 8 * kMiB;
constexpr std::uint64_t kMaxLookBack = 8 * kKiB;  // for the start of a run of headers
constexpr std::uint64_t kKeptBehind = 2 * LookAhead::kLinePiece;
constexpr int kMaxEmptyLinesAfterIntroduction = 3;

enum class Verdict { text, separator, doubt };

// Prose has lines of these forms often, so they mean nothing unless headers follow.
bool is_common_in_prose(Separator form) {
  return form == Separator::other_from || form == Separator::short_number ||
         form == Separator::banner || form == Separator::dashes;
}

// Thunderbird has changed between these two, and one folder may have both.
bool is_dated_or_bare(Separator form) {
  return form == Separator::dated || form == Separator::bare;
}

bool is_newsgroups_header(std::string_view line) {
  constexpr std::string_view kName = "Newsgroups:";
  return equal_ignoring_case(line.substr(0, kName.size()), kName);
}

bool is_usual_first_header(std::string_view line) {
  constexpr std::array kNames{"Path",       "Xref",     "Relay-Version", "From",
                              "Newsgroups", "Received", "Return-Path"};
  const std::string_view name = take_until(line, ':');
  return std::ranges::any_of(kNames, [&](auto usual) { return equal_ignoring_case(name, usual); });
}

// Where a count ends, and what starts there once the empty lines are passed.
struct StatedEnd {
  Count count = Count::none;
  std::uint64_t offset = 0;
  std::uint64_t next_offset = 0;
  std::optional<EntryStart> next;
};

class EndFinder {
 public:
  EndFinder(const Mailbox& mailbox, const EntryStart& entry, Position position)
      : input_(mailbox.input),
        habits_(mailbox.habits),
        first_(mailbox.first),
        collector_(mailbox.collector),
        entry_(entry),
        headers_(entry.headers),
        limit_(mailbox.max_article_size.bytes),
        body_{headers_.end, input_.position_at(headers_.start, position).line + headers_.line_ends},
        at_(body_) {}

  EntryEnd find() {
    if (entry_.content == Content::nothing) {
      end_at(headers_.end, start_or_end_at(headers_.end));
    } else {
      stated_ = find_stated_end();
      scan_body();
      measure();
    }
    return std::move(end_);
  }

 private:
  // Whether the writer puts a separator before every article and never mixes forms.
  bool has_one_form_only() const {
    return first_.form == Separator::dashes || first_.form == Separator::mmdf;
  }

  bool may_separate(Separator form) const {
    if (has_one_form_only()) return form == first_.form;
    if (form == Separator::git) return first_.form == form;
    if (form == Separator::banner) return first_.has_banner || entry_.has_banner;
    return is_from_line(form);
  }

  bool is_own_form(const EntryStart& next) const {
    if (!may_separate(next.form)) return false;
    if (next.has_from_line && next.has_banner && first_.has_banner) return true;
    if (first_.form == Separator::other_from) return is_from_line(next.form);
    const auto matches = [&](Separator form) {
      return form == next.form || (is_dated_or_bare(form) && is_dated_or_bare(next.form));
    };
    return matches(first_.form) || matches(entry_.form);
  }

  bool has_same_writer(const EntryStart& next) const {
    return next.form == Separator::long_number || next.has_two_delimiters ||
           next.sender == entry_.sender ||
           (next.headers.has_reader_header && headers_.has_reader_header);
  }

  bool has_same_server(const EntryStart& next) const {
    return !headers_.xref_host.empty() && headers_.xref_host == next.headers.xref_host;
  }

  // Returns the offset before at most `most` of the body's empty lines, and their number.
  std::pair<std::uint64_t, int> before_empty_lines(std::uint64_t offset, int most) {
    int count = 0;
    for (; count < most; ++count) {
      const std::string_view line = input_.line_before(offset, body_.offset);
      if (!is_empty_line(line)) break;
      offset -= line.size();
    }
    return {offset, count};
  }

  int gap_before(std::uint64_t offset) {
    return before_empty_lines(offset, WriterHabits::kMaxGap).second;
  }

  bool is_set_apart(std::uint64_t offset) {
    return offset == body_.offset || gap_before(offset) > 0 ||
           (habits_.has_left_no_gap() && habits_.usual_gap(WriterHabits::Tie::more) == 0);
  }

  // The last header of a MIME part announces the message in it.
  bool is_announced(std::uint64_t offset) {
    offset = before_empty_lines(offset, kMaxEmptyLinesAfterIntroduction).first;
    const std::string_view line = input_.line_before(offset, body_.offset);
    return announces_quotation(line) || line.starts_with("Content-");
  }

  std::optional<EntryStart> start_or_end_at(std::uint64_t offset) {
    if (is_end_of_file(input_, offset)) return std::nullopt;
    return read_entry_start(input_, offset);
  }

  std::optional<StatedEnd> find_stated_end() {
    if (!headers_.has_body()) return std::nullopt;
    if (const auto length = headers_.content_length; length &&
                                                     *length <= std::max(limit_, kMaxLookAhead) &&
                                                     input_.reaches(body_.offset + *length)) {
      if (auto end = check_stated_end(Count::content_length, body_.offset + *length)) return end;
    }
    if (!headers_.lines) return std::nullopt;
    const auto offset = input_.after_lines(body_, *headers_.lines, kMaxLookAhead);
    return offset ? check_stated_end(Count::lines, *offset) : std::nullopt;
  }

  std::optional<StatedEnd> check_stated_end(Count count, std::uint64_t offset) {
    const std::uint64_t next_offset = input_.after_empty_lines(offset, WriterHabits::kMaxGap);
    StatedEnd end{count, offset, next_offset, start_or_end_at(next_offset)};
    if (!end.next) return first_.form == Separator::mmdf ? std::nullopt : std::optional(end);
    const EntryStart& next = *end.next;
    // A count that ends within a line must end at a separator, since the tail of a header's name is
    // a name too, and ">From " has "From " in it.
    if (const char before = input_.text(next_offset - 1, next_offset).front(); before != '\n') {
      if (before == '>' || !is_own_form(next) || !next.headers.is_complete_news()) return {};
    }
    const bool is_boundary = is_own_form(next) ? is_separator_at_count(next)
                                               : offset > body_.offset && is_article_at_count(next);
    return is_boundary ? std::optional(end) : std::nullopt;
  }

  bool is_separator_at_count(const EntryStart& next) {
    if (next.form == Separator::mmdf) return next.has_two_delimiters || closes_mmdf_file(next);
    if (next.form == Separator::dashes) return next.headers.is_complete_news();
    return next.content == Content::news || next.content == Content::mail ||
           !is_common_in_prose(next.form);
  }

  // For an article that lacks a separator of the file's own form. A count that is a little too high
  // ends among the next article's headers, and one too low may end at "Email: ..." in a signature.
  bool is_article_at_count(const EntryStart& next) {
    if (!next.headers.is_complete_news() || has_one_form_only() || is_announced(next.offset)) {
      return false;
    }
    if (next.form != Separator::none || gap_before(next.offset) > 0) return true;
    return is_usual_first_header(input_.line(next.offset)) &&
           start_of_headers(next.offset) == next.offset;
  }

  bool closes_mmdf_file(const EntryStart& next) {
    return !next.has_two_delimiters && next.content == Content::nothing &&
           is_end_of_file(input_, next.headers.end);
  }

  void scan_body() {
    for (bool at_line_start = true;;) {
      if (stated_ && at_.offset >= stated_->offset) {
        end_.confirmed_by = stated_->count;
        end_.stated_end = stated_->offset;
        end_at(stated_->next_offset, std::move(stated_->next));
        return;
      }
      const std::string_view line = input_.line(at_.offset);
      const bool is_stopped = end_.is_too_long && collector_.stopping();
      if (line.empty() || (line == "\x1a" && at_line_start) || is_stopped) {
        end_at(at_.offset, std::nullopt);
        return;
      }
      const bool starts_line = std::exchange(at_line_start, line.ends_with('\n'));
      if (starts_line && ends_at_line(line)) return;
      at_.offset += line.size();
      if (at_line_start) ++at_.line;
      if (at_.offset - headers_.start > limit_ + kKeptBehind) {
        end_.is_too_long = true;
        // What ends_at_line() looks back at must stay.
        input_.drop_before(std::max(input_.start(), at_.offset - kKeptBehind));
      }
    }
  }

  // Returns whether the entry has ended at this line, or at the headers that it belongs to.
  bool ends_at_line(std::string_view line) {
    switch (line.front()) {
      case '>':
        if (is_quoted_from(line)) {
          end_.has_quoted_from = true;
          habits_.note_quoted_from();
        }
        return false;
      case 'N':
      case 'n':
        return is_newsgroups_header(line) && ends_at_headers();
      case 'F':
      case 'A':
      case '-':
      case '\1':
        return ends_at_separator(separator_of(line));
      default:
        return false;
    }
  }

  bool ends_at_separator(Separator form) {
    if (may_separate(form) && at_.offset >= judged_until_) {
      EntryStart next = read_entry_start(input_, at_.offset);
      const Verdict verdict = stated_ ? judge_under_count(next) : judge(next);
      if (verdict != Verdict::text) {
        end_.is_in_doubt = verdict == Verdict::doubt;
        end_at(at_.offset, std::move(next));
        return true;
      }
      if (next.headers.is_complete_news() && !is_common_in_prose(form)) {
        judged_until_ = next.headers.end;
      }
    }
    if (is_from_line(form)) {
      end_.has_unquoted_from = true;
      habits_.note_unquoted_from();
    }
    return false;
  }

  Verdict judge_under_count(const EntryStart& next) {
    if (!is_own_form(next)) return Verdict::text;
    const Verdict uncounted = judge(next);
    // Quoted headers are too common for a count that ends at them to outweigh a separator.
    if (stated_->next && !is_own_form(*stated_->next)) return uncounted;
    if (stated_->count != Count::lines || uncounted != Verdict::separator) return Verdict::text;
    const bool is_credible = next.form == Separator::long_number || has_same_server(next) ||
                             next.content == Content::nothing ||
                             (is_dated_or_bare(next.form) && habits_.seems_to_quote());
    if (!is_credible || is_announced(next.offset)) return Verdict::text;
    end_.doubted_until = stated_->next_offset;
    return Verdict::doubt;
  }

  Verdict judge(const EntryStart& next) {
    if (!is_own_form(next)) return may_be_joined(next) ? Verdict::doubt : Verdict::text;
    switch (next.content) {
      case Content::news:
        return judge_before_news(next);
      case Content::mail:
        return judge_before_mail(next);
      case Content::nothing:
        return judge_before_nothing(next);
      case Content::text:
        break;
    }
    return judge_before_text(next);
  }

  Verdict judge_before_news(const EntryStart& next) {
    if (next.form == Separator::long_number) return Verdict::separator;
    if (next.form == Separator::dashes) {
      // innd gives every article an id, and an Xref with its own name.
      if (next.headers.has_body() && !next.headers.is_complete_news()) return Verdict::text;
      if (!next.headers.has_body() && next.headers.headers == 0) return Verdict::text;
      if (!headers_.xref_host.empty() && next.headers.has_body() &&
          next.headers.xref_host.empty()) {
        return Verdict::doubt;
      }
    }
    if (next.form == Separator::mmdf) {
      return next.has_two_delimiters ? Verdict::separator : Verdict::doubt;
    }
    // People repost what rn has saved, banner and all.
    if (next.form == Separator::banner && gap_before(next.offset) < WriterHabits::kMaxGap &&
        habits_.usual_gap(WriterHabits::Tie::fewer) == WriterHabits::kMaxGap) {
      return Verdict::doubt;
    }
    return is_announced(next.offset) ? Verdict::doubt : Verdict::separator;
  }

  Verdict judge_before_mail(const EntryStart& next) {
    if (next.form == Separator::banner || next.form == Separator::dashes) return Verdict::text;
    if (next.form == Separator::mmdf) {
      return next.has_two_delimiters ? Verdict::separator : Verdict::doubt;
    }
    const bool is_plausible = !headers_.is_news() || has_same_writer(next);
    return is_plausible && !is_announced(next.offset) ? Verdict::separator : Verdict::doubt;
  }

  Verdict judge_before_nothing(const EntryStart& next) {
    if (is_common_in_prose(next.form)) return Verdict::text;
    if (next.form == Separator::mmdf) {
      return closes_mmdf_file(next) ? Verdict::separator : Verdict::doubt;
    }
    // A separator that is cut short could as well be the article's last line.
    if (!input_.line(next.offset).ends_with('\n') && !is_set_apart(next.offset)) {
      return Verdict::text;
    }
    if (!is_set_apart(next.offset) || is_announced(next.offset)) return Verdict::doubt;
    return has_same_writer(next) || !habits_.leaves_from_unquoted() ? Verdict::separator
                                                                    : Verdict::doubt;
  }

  Verdict judge_before_text(const EntryStart& next) {
    if (next.form == Separator::mmdf) {
      return next.has_two_delimiters ? Verdict::doubt : Verdict::text;
    }
    if (is_common_in_prose(next.form) || !is_set_apart(next.offset) || is_announced(next.offset)) {
      return Verdict::text;
    }
    const bool has_empty_headers = is_empty_line(input_.line(next.separator_end));
    if (next.form == Separator::long_number || (has_empty_headers && has_same_writer(next))) {
      return Verdict::doubt;
    }
    if (next.form == Separator::bare) return Verdict::text;
    return habits_.leaves_from_unquoted() ? Verdict::text : Verdict::doubt;
  }

  // Whether an article with no separator of the file's own form could be more than a quotation.
  bool may_be_joined(const EntryStart& next) {
    if (!next.headers.is_complete_news() || is_announced(next.offset)) return false;
    const std::uint64_t lines_so_far = input_.position_at(next.headers.end, at_).line - body_.line;
    return headers_.lines.value_or(0) < lines_so_far || has_same_server(next);
  }

  // The offset of the first of the headers that lead up to the line at `start`.
  std::uint64_t start_of_headers(std::uint64_t start) {
    const std::uint64_t floor =
        std::max({body_.offset, judged_until_, start - std::min(start, kMaxLookBack)});
    for (std::uint64_t at = start; at > floor;) {
      const std::string_view line = input_.line_before(at, floor);
      at -= line.size();
      if (continues_header(line)) continue;
      if (!starts_with_header(line)) break;
      if (!trim(line).ends_with(':')) start = at;
    }
    return start;
  }

  // Whether only the headers of a MIME part, or its boundary, come before `offset`.
  bool starts_mime_part(std::uint64_t offset) {
    if (!headers_.has_mime_parts) return false;
    const std::string_view line =
        input_.line_before(before_empty_lines(offset, 1).first, body_.offset);
    return line.empty() || continues_header(line) || starts_with_header(line) ||
           (line.starts_with("--") && !trim(line).ends_with("--"));
  }

  // Looks for an article whose separator is missing, or is at the end of a line of text.
  bool ends_at_headers() {
    if (stated_ || has_one_form_only() || at_.offset < judged_until_) return false;
    const std::uint64_t start = start_of_headers(at_.offset);
    EntryStart next = read_entry_start(input_, start);
    judged_until_ = std::max(next.headers.end, at_.offset + 1);
    if (!next.headers.is_complete_news()) return false;

    const std::string_view before = input_.line_before(start, body_.offset);
    if (is_quoted_from(before)) return false;
    const std::size_t from = before.rfind(kFrom);
    if (from != std::string_view::npos && from > 0 && !is_space(before[from - 1])) {
      EntryStart within_line = read_entry_start(input_, start - before.size() + from);
      if (is_own_form(within_line) && !is_common_in_prose(within_line.form)) {
        const std::uint64_t offset = within_line.offset;
        end_at(offset, std::move(within_line));
        return true;
      }
    }
    if (entry_.form == Separator::long_number || starts_mime_part(start) || !may_be_joined(next)) {
      return false;
    }
    end_.is_in_doubt = true;
    end_at(start, std::move(next));
    return true;
  }

  void end_at(std::uint64_t offset, std::optional<EntryStart> next) {
    end_.position = input_.position_at(offset, at_);
    end_.article_end = offset;
    end_.next = std::move(next);
  }

  // How many empty lines the entry's writer is known to put after an article.
  int expected_gap() const {
    if (entry_.has_banner) return 2;
    return entry_.has_from_line || (end_.next && end_.next->has_from_line && !has_one_form_only())
               ? 1
               : 0;
  }

  // How many of the empty lines at the end are the writer's. A count that is one too high or too
  // low also ends among those lines, so it is believed only if the rest of the file agrees.
  int writers_gap() {
    const int expected = expected_gap();
    if (end_.confirmed_by == Count::none) {
      if (expected == 0 || end_.gap == 0 || !habits_.has_left_no_gap()) return expected;
      return habits_.usual_gap(WriterHabits::Tie::more) == 0 ? 0 : expected;
    }
    const auto stated = static_cast<int>(
        std::ranges::count(input_.text(end_.stated_end, end_.position.offset), '\n'));
    if (stated == expected || (stated < expected && stated >= end_.gap)) return stated;
    if (entry_.form == Separator::none) return end_.next ? stated : 0;
    if (entry_.form == Separator::mmdf) return std::min(stated, expected);
    if (stated < expected) {
      if (habits_.usual_gap(WriterHabits::Tie::fewer) <= stated) return stated;
      end_.is_gap_in_doubt = stated == 0 && habits_.often_leaves_no_gap();
      return expected;
    }
    return expected > 0 && habits_.always_leaves_max_gap() ? stated : expected;
  }

  void measure() {
    const std::uint64_t offset = end_.position.offset;
    end_.body_lines = end_.position.line - body_.line;
    end_.gap = gap_before(offset);
    end_.article_end = before_empty_lines(offset, writers_gap()).first;
    // With no body and no count, the line that ends the headers may be the writer's.
    const bool shows_gap = offset > body_.offset || end_.confirmed_by != Count::none;
    if (end_.next && !end_.is_in_doubt && shows_gap) habits_.note_gap(end_.gap);
  }

  LookAhead& input_;
  WriterHabits& habits_;
  const EntryStart& first_;
  const Collector& collector_;
  const EntryStart& entry_;
  const HeaderBlock& headers_;
  const std::uint64_t limit_;
  const Position body_;

  std::optional<StatedEnd> stated_;
  Position at_;
  std::uint64_t judged_until_ = 0;  // headers in the body before this have been found to be text
  EntryEnd end_;
};

}  // namespace

EntryEnd find_entry_end(const Mailbox& mailbox, const EntryStart& entry, Position position) {
  RINGFEED_ASSERT(position.offset == entry.offset);
  EntryEnd end = EndFinder(mailbox, entry, position).find();
  RINGFEED_ASSERT(end.position.offset > entry.offset);
  RINGFEED_ASSERT(entry.headers.end <= end.article_end && end.article_end <= end.position.offset);
  return end;
}

}  // namespace ringfeed::importer
