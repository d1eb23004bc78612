#include "feeder/import/formats/mbox.h"

#include <fmt/format.h>

#include <string>

#include "feeder/import/formats/boundaries.h"
#include "feeder/import/formats/lines.h"
#include "feeder/import/formats/reasons.h"

namespace ringfeed::importer {
namespace {

using Count = EntryEnd::Count;

// Which lines lose a ">".
enum class Quoting { mboxrd, mboxo, mboxo_outside_replies };

bool is_within_reply(std::string_view previous, std::string_view rest) {
  const auto is_quotation = [](std::string_view line) {
    return line.starts_with('>') && !is_quoted_from(line);
  };
  return is_quotation(previous) || is_quotation(rest) || trim(previous).ends_with("wrote:") ||
         trim(previous).ends_with("writes:");
}

void append_unquoted(std::string_view body, Quoting quoting, std::string& text) {
  for (std::string_view previous; !body.empty();) {
    const std::string_view line = body.substr(0, std::min(body.find('\n'), body.size() - 1) + 1);
    body.remove_prefix(line.size());
    const bool is_quoted =
        quoting == Quoting::mboxrd ? is_quoted_from(line) : line.starts_with(">From ");
    const bool stays = !is_quoted || (quoting == Quoting::mboxo_outside_replies &&
                                      is_within_reply(previous, body));
    text += line.substr(stays ? 0 : 1);
    previous = line;
  }
}

class MboxReader {
 public:
  MboxReader(ByteReader& input, std::string_view name, const MboxOptions& options,
             Collector& collector)
      : input_(input),
        name_(name),
        options_(options),
        collector_(collector),
        first_(read_entry_start(input_, input_.start())),
        habits_(input_, first_.form),
        entry_(first_),
        position_{first_.offset} {}

  void read() {
    const Mailbox mailbox{input_, habits_, first_, options_.max_article_size, collector_};
    while (!collector_.stopping()) {
      if (entry_.headers.ending == HeaderBlock::Ending::bound) {
        entry_.headers = read_headers(input_, entry_.headers.start, limit());
      }
      end_ = find_entry_end(mailbox, entry_, position_);
      if (collector_.stopping()) return;
      doubted_until_ = std::max(doubted_until_, end_.doubted_until);
      if (end_.position.offset < doubted_until_) end_.is_in_doubt = true;
      pass_on();
      input_.drop_before(end_.position.offset);
      if (!end_.next) return;
      move_on(std::move(*end_.next));
    }
  }

 private:
  void move_on(EntryStart next) {
    // An article that has lost its separator was written like the one before it.
    if (next.form == Separator::none) {
      next.form = entry_.form;
      next.sender = entry_.sender;
      next.has_from_line = entry_.has_from_line;
      next.has_banner = entry_.has_banner;
    }
    entry_ = std::move(next);
    position_ = end_.position;
    starts_in_doubt_ = end_.is_in_doubt;
  }

  std::uint64_t limit() const { return options_.max_article_size.bytes; }
  bool is_only_entry() const { return entry_.offset == first_.offset && !end_.next; }
  bool is_numbered() const {
    return entry_.form == Separator::long_number || entry_.form == Separator::short_number;
  }

  // Whether the rest of the file is the article, with nothing added at its end or quoted.
  bool runs_to_end() const {
    if (end_.next) return false;
    return entry_.form == Separator::none ||
           (options_.is_message_file && is_only_entry() && is_from_line(entry_.form));
  }

  // In a server's files, headers such as X-Status came from the poster and mark nothing.
  bool is_from_mail_reader() const {
    return options_.is_message_file || entry_.form == Separator::mmdf ||
           (entry_.has_from_line && !is_numbered());
  }

  std::string place() const {
    if (is_only_entry() && entry_.form == Separator::none) return std::string(name_);
    return fmt::format("{}:{}", name_, position_.line);
  }

  void pass_on() {
    const HeaderBlock& headers = entry_.headers;
    if (entry_.content == EntryStart::Content::nothing) {
      report_lone_separator();
    } else if (!end_.next && input_.has_failed()) {
      // The caller reports the failure, which says enough for a file of one article.
      if (is_only_entry() && entry_.form == Separator::none) return;
      collector_.error(place() + ": the article is not sent, since its end cannot be read");
    } else if (headers.is_deleted && is_from_mail_reader() && !starts_in_doubt_) {
      collector_.skip(place(), kMarkedDeleted);
    } else if (headers.is_folder_data && !starts_in_doubt_) {
      collector_.skip(place(), kReadersOwnData);
    } else if (starts_in_doubt_ || end_.is_in_doubt || end_.is_gap_in_doubt) {
      report_doubt();
    } else if (end_.is_too_long) {
      collector_.reject(place(), over_limit(options_.max_article_size));
    } else if (const auto cut = explain_cut()) {
      collector_.error(fmt::format("{}: truncated: {}", place(), *cut));
    } else if (headers.headers == 0 && entry_.form != Separator::none) {
      collector_.reject(place(), "no headers follow the separator");
    } else {
      pass_on_article();
    }
  }

  void report_lone_separator() {
    const bool closes_mmdf = entry_.form == Separator::mmdf && !entry_.has_two_delimiters &&
                             entry_.offset != first_.offset;
    if (end_.next || end_.position.offset > entry_.separator_end || closes_mmdf) {
      if (!closes_mmdf) collector_.skip(place(), "a separator with no article after it");
    } else {
      collector_.error(place() + ": truncated: the file ends with a separator");
    }
  }

  void report_doubt() {
    const std::string id = entry_.headers.id.value_or("");
    const std::string question =
        starts_in_doubt_ || end_.is_in_doubt
            ? fmt::format("line {} starts another message or is part of the one before",
                          end_.is_in_doubt ? end_.position.line : position_.line)
            : fmt::format("the empty line {} is part of it", end_.position.line - 1);
    collector_.reject(
        place(),
        fmt::format(
            "{:.250}{}it is in doubt whether {}; save the article in a file of its own, from "
            "its first header to its last line, and name that in a list, as \"FILE {:.250}\"",
            id, id.empty() ? "" : ": ", question, id.empty() ? "<message-id>" : id));
  }

  // Counts are often wrong, so one that is too high shows a cut only if the closing empty line is
  // missing too.
  std::optional<std::string_view> explain_cut() {
    const HeaderBlock& headers = entry_.headers;
    const std::uint64_t end = end_.position.offset;
    const bool ends_line = input_.text(end - 1, end) == "\n";
    if (runs_to_end()) {
      if (ends_line || !options_.may_be_cut) return std::nullopt;
      return "it ends in the middle of a line; if it is whole, unpack it first";
    }
    if (end_.confirmed_by == Count::content_length) return std::nullopt;
    if (end_.next) {
      if (ends_line) return std::nullopt;
      return "the next separator is in the middle of a line; if the article is whole, put a line "
             "end before that separator";
    }
    if (entry_.form == Separator::mmdf) {
      return "the file ends within this article; if it is whole, end the file with the delimiter";
    }
    const bool is_short = end_.confirmed_by == Count::none &&
                          (end_.body_lines < headers.lines.value_or(0) ||
                           end - headers.end < headers.content_length.value_or(0));
    const bool has_empty_line = headers.has_body() || end_.gap > 0;
    if (ends_line && has_empty_line && (!is_short || end_.gap > 0)) return std::nullopt;
    if (entry_.form == Separator::dashes) {
      return "the file ends within this article; if it is whole, save it in a file of its own";
    }
    return "the file ends within this article; if it is whole, end the file with an empty line";
  }

  std::optional<Quoting> quoting() {
    if (!end_.has_quoted_from || !entry_.has_from_line || is_numbered() || runs_to_end() ||
        habits_.leaves_from_unquoted()) {
      return std::nullopt;
    }
    if (end_.confirmed_by == Count::content_length) return Quoting::mboxo_outside_replies;
    return entry_.has_banner ? Quoting::mboxo : Quoting::mboxrd;
  }

  std::uint64_t article_end() {
    if (!runs_to_end()) return end_.article_end;
    const std::uint64_t end = end_.position.offset;
    // A count can show that a message file has the empty line of an mbox after all.
    const bool has_gap =
        entry_.has_from_line && end_.confirmed_by != Count::none && end_.stated_end < end;
    return has_gap ? end_.article_end : end + input_.line(end).size();
  }

  void pass_on_article() {
    const HeaderBlock& headers = entry_.headers;
    const auto undone = quoting();
    std::string_view text = input_.text(headers.start, article_end());
    if (undone) {
      unquoted_ = text.substr(0, headers.end - headers.start);
      append_unquoted(text.substr(unquoted_.size()), *undone, unquoted_);
      text = unquoted_;
    }
    if (text.size() > limit()) {
      collector_.reject(place(), over_limit(options_.max_article_size));
      return;
    }
    const bool is_unmarked = entry_.form == Separator::none || end_.has_unquoted_from;
    collector_.article({.place = place(),
                        .text = text,
                        .may_be_several = is_unmarked && end_.confirmed_by == Count::none});
  }

  LookAhead input_;
  const std::string_view name_;
  const MboxOptions& options_;
  Collector& collector_;
  const EntryStart first_;
  WriterHabits habits_;

  EntryStart entry_;
  Position position_;
  bool starts_in_doubt_ = false;
  std::uint64_t doubted_until_ = 0;
  EntryEnd end_;
  std::string unquoted_;
};

}  // namespace

bool starts_with_mbox(ByteReader& input) {
  const std::string_view line = input.peek_line(LookAhead::kLinePiece);
  const Separator form = separator_of(line);
  if (form != Separator::other_from && form != Separator::dashes) return form != Separator::none;
  const std::string_view next = input.peek_line(LookAhead::kLinePiece, line.size());
  return starts_with_header(next) || separator_of(next) == Separator::banner;
}

void read_mbox(ByteReader& input, std::string_view name, const MboxOptions& options,
               Collector& collector) {
  MboxReader(input, name, options, collector).read();
}

}  // namespace ringfeed::importer
