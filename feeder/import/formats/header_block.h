// Reads what a run of headers says about the message that it starts: whether that is news, how long
// it claims to be, and how a mail reader has marked it.
//
// Lines that are not headers may stand among them, since Google folded headers at column 0.
// It blocks, and runs on the Stager's thread.
#pragma once

#include <optional>
#include <string>

#include "feeder/import/formats/look_ahead.h"

namespace ringfeed::importer {

struct HeaderBlock {
  enum class Ending {
    empty_line,
    end_of_input,
    separator,  // or a first line that is no header
    bound,
  };

  std::uint64_t start = 0;
  std::uint64_t end = 0;  // after the empty line, if there is one
  std::uint64_t line_ends = 0;
  Ending ending = Ending::separator;
  std::uint64_t headers = 0;
  std::uint64_t other_lines = 0;

  std::optional<std::string> id;  // Message-ID, or else the Article-I.D. of B News
  std::string xref_host;
  std::optional<std::uint64_t> lines;
  std::optional<std::uint64_t> content_length;
  bool has_newsgroups = false;
  bool has_path = false;
  bool has_mail_header = false;    // one that most messages have, such as Subject
  bool has_reader_header = false;  // one that a mail reader adds, such as Status
  bool has_mime_parts = false;
  bool is_deleted = false;
  bool is_folder_data = false;  // the first message of a folder of Pine, UW IMAP or Dovecot

  bool has_body() const { return ending == Ending::empty_line; }
  bool is_news() const { return headers >= 2 && (has_newsgroups || has_path); }
  bool is_message() const { return is_news() || (headers >= 2 && has_mail_header); }
  // Whether it is enough to start an article with no separator before it.
  bool is_complete_news() const { return has_newsgroups && id && has_body(); }
};

// Reads at most a few hundred lines, so it is cheap enough to try anywhere.
HeaderBlock sample_headers(LookAhead& input, std::uint64_t offset);

HeaderBlock read_headers(LookAhead& input, std::uint64_t offset, std::uint64_t most_bytes);

}  // namespace ringfeed::importer
