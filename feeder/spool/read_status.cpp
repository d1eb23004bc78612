#include "feeder/spool/read_status.h"

#include <fmt/format.h>

#include "feeder/spool/wire.h"

namespace ringfeed::spool {
namespace {

ReadStatus status_of(ErrorKind kind) {
  switch (kind) {
    case ErrorKind::would_block:
      return ReadStatus::would_block;
    case ErrorKind::not_found:
    case ErrorKind::not_directory:
      return ReadStatus::missing;
    case ErrorKind::unusable:
    case ErrorKind::name_too_long:
      return ReadStatus::unusable;
    default:
      return ReadStatus::failed;
  }
}

// Reads on to the header with that id, or else to the end of the headers.
bool take_message_id(std::string_view& wire, std::string_view message_id) {
  while (const auto value = take_header(wire, "Message-ID")) {
    if (value->starts_with(message_id)) return true;
    // Older articles may have a comment before the id.
    const std::size_t start = value->find('<');
    if (start != std::string_view::npos && value->substr(start).starts_with(message_id))
      return true;
  }
  return false;
}

}  // namespace

Error as_failure(Error error) {
  if (error.kind != ErrorKind::would_block) error.kind = ErrorKind::io;
  return error;
}

Error too_large(std::uint64_t size, ByteSize limit) {
  return unusable(fmt::format("{} bytes is over max-article-size ({})", size, limit.bytes));
}

void set_error(Read& read, const Error& error) {
  read.status = status_of(error.kind);
  read.article = {};
  read.reason = error.message;
}

bool has_message_id(std::string_view wire, std::string_view message_id) {
  return take_message_id(wire, message_id);
}

bool converted_file_has_message_id(std::string_view wire, std::string_view message_id) {
  if (has_message_id(wire, message_id)) return true;
  // These are whole headers, and so another article's, whatever its body may quote.
  if (!find_header(wire, "Message-ID").value_or("").empty() && find_header(wire, "Xref")) {
    return false;
  }
  while (!wire.empty()) {
    if (take_message_id(wire, message_id)) return true;
  }
  return false;
}

void set_article(Read& read, SharedBytes wire, ByteSize limit) {
  if (wire.size() > limit.bytes) return set_error(read, too_large(wire.size(), limit));
  if (!wire.view().ends_with(kTerminator)) {
    return set_error(read, unusable("the stored article is cut short: it has no final dot line"));
  }
  read.status = ReadStatus::ok;
  read.article = std::move(wire);
}

}  // namespace ringfeed::spool
