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
      return ReadStatus::missing;
    case ErrorKind::unusable:
    case ErrorKind::name_too_long:
      return ReadStatus::unusable;
    default:
      return ReadStatus::failed;
  }
}

}  // namespace

Error as_failure(Error error) {
  if (error.kind != ErrorKind::would_block) error.kind = ErrorKind::io;
  return error;
}

Error overwritten(std::string_view file) {
  return missing(fmt::format("{}: another article is in its place", file));
}

Error cut_short() { return unusable("the stored article is cut short: it has no last line"); }

Error too_large(std::uint64_t size, ByteSize limit) {
  return unusable(fmt::format("{} bytes is over max-article-size ({})", size, limit.bytes));
}

void set_error(Read& read, const Error& error) {
  read.status = status_of(error.kind);
  read.article = {};
  read.rest.reset();
  read.reason = error.message;
}

void set_article(Read& read, SharedBytes wire, ByteSize limit) {
  if (wire.size() > limit.bytes) {
    set_error(read, too_large(wire.size(), limit));
  } else if (!wire.view().ends_with(kTerminator)) {
    set_error(read, cut_short());
  } else {
    read.status = ReadStatus::ok;
    read.article = std::move(wire);
  }
}

}  // namespace ringfeed::spool
