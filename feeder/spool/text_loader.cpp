#include "feeder/spool/text_loader.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "common/memory_budget.h"
#include "common/path.h"
#include "common/text.h"
#include "feeder/spool/read_status.h"

namespace ringfeed::spool {
namespace {

// A larger article would take too much of the memory budget, and of a sender thread's time.
constexpr std::uint64_t kMaxWholeBytes = 4 * kMiB;
constexpr std::uint64_t kUsualMaxHeaderBytes = 4 * kKiB;
constexpr std::uint64_t kLongHeaderBytes = 64 * kKiB;
constexpr std::uint64_t kMaxHeaderBytes = kMiB;

bool may_be_native(const StoredText& stored) {
  return stored.container == Container::tradspool || stored.container == Container::plain_file;
}

// Whether a tradspool file is in native form. inn.conf's wireformat cannot tell, since older files
// keep their form when it is changed. INN goes by the end of the first line alone, but a native
// line may end in a CR of its own. So a file that starts with a CRLF line is still native if it has
// no final dot line and its first empty line is a bare LF.
bool is_native_tradspool(std::string_view start, std::string_view end) {
  if (!starts_with_crlf_line(start)) return true;
  return !end.ends_with(kTerminator) && start.find("\n\n") < start.find("\r\n\r\n");
}

// `wire` is the article, or enough of it to hold the headers.
Result<> check_id(const Read& read, const StoredText& stored, std::string_view wire,
                  std::optional<LineEnds> line_ends) {
  const auto has_id = line_ends == LineEnds::lf ? converted_file_has_message_id : has_message_id;
  if (has_id(wire, read.message_id)) return {};
  if (stored.container == Container::cnfs || has_message_id(wire, {})) {
    return overwritten(stored.name);
  }
  return unusable(fmt::format("{}: the article has no Message-ID header", stored.name));
}

// `end` is the end of the stored text. Only a file that people have saved may lack a line end.
Result<> check_end(std::string_view end, std::optional<LineEnds> line_ends) {
  const bool is_whole = line_ends == LineEnds::lf_or_crlf ||
                        end.ends_with(line_ends ? std::string_view("\n") : kTerminator);
  return is_whole ? Result<>() : cut_short();
}

// A file that changes as it is read may still have the article, and the next try will tell.
Result<> check_copy(std::string_view copy, const StoredText& stored, Disk& disk) {
  Result<> unchanged = check_unchanged(copy, *stored.file, stored.offset, stored.name, disk);
  if (unchanged || stored.container == Container::cnfs) return unchanged;
  return as_failure(unchanged.error());
}

// The first bytes, with all of the headers unless those are over the limit.
Result<SharedBytes> read_start(const Read& read, const StoredText& stored, Disk& disk) {
  // Where the body is to be read anyway, there is nothing to gain from starting small.
  std::uint64_t most = read.holding == Holding::headers ? kUsualMaxHeaderBytes : kLongHeaderBytes;
  for (;; most *= 16) {
    auto start = disk.read(*stored.file, stored.offset, std::min(most, stored.length), stored.name);
    if (!start || most >= std::min(stored.length, kMaxHeaderBytes) ||
        find_end_of_headers(start->view()) != std::string_view::npos) {
      return start;
    }
  }
}

// As the last test of is_wire(), for a text that is not in memory.
Result<bool> has_early_dot_line(const StoredText& stored, Disk& disk) {
  const std::uint64_t length = stored.length - kDotLine.size();
  const std::uint64_t step = memory::piece_size().bytes;
  for (std::uint64_t at = 0; at < length; at += step) {
    const auto piece = disk.read(*stored.file, stored.offset + at,
                                 std::min(step + kDotLine.size(), length - at), stored.name);
    if (!piece) return piece.error();
    for (const std::string_view dot_line : {"\n.\n", "\n.\r\n"}) {
      if (piece->view().find(dot_line) != std::string_view::npos) return true;
    }
  }
  return false;
}

// How the lines of a text that is not in memory end, or nothing if it is in wire form.
Result<std::optional<LineEnds>> find_line_ends(const StoredText& stored, std::string_view start,
                                               Disk& disk) {
  const std::optional<LineEnds> in_wire_form;
  if (!may_be_native(stored)) return in_wire_form;
  if (stored.container == Container::tradspool && !is_native_tradspool(start, {})) {
    return in_wire_form;  // whatever its end is
  }
  const std::uint64_t size = std::min(kTerminator.size(), stored.length);
  const auto end = disk.read(*stored.file, stored.offset + stored.length - size, size, stored.name);
  if (!end) return end.error();
  if (stored.container == Container::tradspool) {
    return is_native_tradspool(start, end->view()) ? LineEnds::lf : in_wire_form;
  }
  if (end->view() == kTerminator && starts_with_crlf_line(start)) {
    const auto has_dot_line = has_early_dot_line(stored, disk);
    if (!has_dot_line) return has_dot_line.error();
    if (!*has_dot_line) return in_wire_form;
  }
  return std::optional(LineEnds::lf_or_crlf);
}

struct FoundHeaders {
  SharedBytes start;    // as stored
  SharedBytes headers;  // in wire form, without the empty line
  std::optional<LineEnds> line_ends;
};

// Checks the Message-ID, and moves `stored` past any byte-order mark.
Result<FoundHeaders> find_headers(const Read& read, StoredText& stored, Disk& disk) {
  auto start = read_start(read, stored, disk);
  if (!start) return start.error();
  if (stored.container == Container::plain_file && start->view().starts_with(kByteOrderMark)) {
    start->remove_prefix(kByteOrderMark.size());
    stored.offset += kByteOrderMark.size();
    stored.length -= kByteOrderMark.size();
  }
  const auto line_ends = find_line_ends(stored, start->view(), disk);
  if (!line_ends) return line_ends.error();
  const Cut cut{.is_last = start->size() == stored.length};
  const SharedBytes wire = *line_ends ? to_wire(start->view(), **line_ends, cut) : *start;
  if (auto named = check_id(read, stored, wire.view(), *line_ends); !named) return named.error();

  const std::string_view headers = header_lines(wire.view());
  const std::string_view after = wire.view().substr(headers.size());
  if (headers.empty() || !(after.starts_with("\r\n") || (cut.is_last && after == kDotLine))) {
    return unusable(fmt::format("{}: its headers do not end within the limit of {} bytes",
                                stored.name, kMaxHeaderBytes));
  }
  return FoundHeaders{*start, wire.slice(0, headers.size()), *line_ends};
}

// Reads no more than the start of the text, so the length and the state of the body do not matter.
Result<> load_headers(Read& read, StoredText stored, Disk& disk) {
  RINGFEED_ASSERT(disk.may_wait());
  const auto found = find_headers(read, stored, disk);
  if (!found) return found.error();
  if (auto checked = check_copy(found->start.view(), stored, disk); !checked) return checked;
  read.status = ReadStatus::ok;
  read.article = found->headers;
  read.is_native = found->line_ends.has_value();
  read.stored_bytes = stored.length;
  return {};
}

// Whether the stored bytes will probably be sent as they are.
bool seems_to_be_wire(const StoredText& stored, Disk& disk) {
  if (!may_be_native(stored)) return true;
  std::array<char, kKiB> start;
  return disk.read(*stored.file, stored.offset, start, stored.name) &&
         starts_with_crlf_line({start.data(), start.size()});
}

}  // namespace

Result<> check_unchanged(std::string_view copy, const Fd& file, std::uint64_t offset,
                         std::string_view name, Disk& disk) {
  std::array<char, 4 * kKiB> now;
  // A bare LF can pass for the end of the headers, so no less than `now` holds is compared.
  if (copy.size() > now.size()) {
    copy = copy.substr(0, std::max(now.size(), find_end_of_headers(copy)));
  }
  for (std::size_t at = 0; at < copy.size(); at += now.size()) {
    const std::string_view part = copy.substr(at, now.size());
    if (auto done = disk.read(file, offset + at, {now.data(), part.size()}, name); !done) {
      return done;
    }
    if (part != std::string_view(now.data(), part.size())) return overwritten(name);
  }
  return {};
}

Result<> TextLoader::load_copied(Read& read, const StoredText& stored, std::string_view copy) {
  const Result<bool> is_done = check_whole(read, stored, SharedBytes::copy_of(copy));
  if (!is_done) return is_done.error();
  return *is_done ? Result<>() : would_block();
}

Result<> TextLoader::load(Read& read, const StoredText& stored, Disk& disk) {
  if (read.holding == Holding::headers) return load_headers(read, stored, disk);
  if (stored.length > max_article_size_.bytes) {
    // In a CNFS buffer, a huge length may really be text of a newer article.
    if (stored.container == Container::cnfs) {
      const auto start = read_start(read, stored, disk);
      if (!start) return start.error();
      if (auto named = check_id(read, stored, start->view(), {}); !named) return named;
    }
    return too_large(stored.length, max_article_size_);
  }

  const bool is_to_be_spliced = read.holding == Holding::for_splicing &&
                                stored.length >= kMinSplicedBytes && seems_to_be_wire(stored, disk);
  if (std::optional<SharedBytes> copy = allocate(read, stored.length, is_to_be_spliced)) {
    Result<> copied =
        disk.read(*stored.file, stored.offset, {copy->writable(), copy->size()}, stored.name);
    if (copied) copied = check_copy(copy->view(), stored, disk);
    if (!copied) return copied;
    const Result<bool> is_done = check_whole(read, stored, std::move(*copy));
    if (!is_done) return is_done.error();
    if (*is_done) return {};
  }
  return disk.may_wait() ? leave_body(read, stored, disk) : would_block();
}

// Returns false if the article must be converted, and there is no memory for that.
Result<bool> TextLoader::check_whole(Read& read, const StoredText& stored, SharedBytes copy) {
  std::optional<LineEnds> line_ends;
  if (stored.container == Container::tradspool) {
    if (is_native_tradspool(copy.view(), copy.view())) line_ends = LineEnds::lf;
  } else if (stored.container == Container::plain_file) {
    if (copy.view().starts_with(kByteOrderMark)) copy.remove_prefix(kByteOrderMark.size());
    if (!is_wire(copy.view())) line_ends = LineEnds::lf_or_crlf;
  }
  const Result<> ended = check_end(copy.view(), line_ends);
  if (line_ends) {
    auto wire = allocate(read, wire_size(copy.view(), *line_ends), true);
    if (!wire) return false;
    write_wire(copy.view(), *line_ends, {}, wire->writable());
    copy = std::move(*wire);
  }
  if (auto named = check_id(read, stored, copy.view(), line_ends); !named) return named.error();
  if (!ended) return ended.error();
  set_article(read, std::move(copy), max_article_size_);
  return true;
}

// Checks the article piece by piece, and keeps only its headers.
Result<> TextLoader::leave_body(Read& read, StoredText stored, Disk& disk) {
  const auto found = find_headers(read, stored, disk);
  if (!found) return found.error();
  const std::string_view headers = found->headers.view();
  auto body = std::make_shared<LongBody>(LongBody{.path = join_path(stored.folder, stored.name),
                                                  .offset = stored.offset,
                                                  .length = stored.length,
                                                  .line_ends = found->line_ends,
                                                  .header_bytes = headers.size()});
  Result<> checked = body->scan(*stored.file);
  if (checked) checked = check_copy(found->start.view(), stored, disk);
  if (checked) checked = check_end(body->last_bytes, found->line_ends);
  if (!checked) return checked;

  const std::uint64_t size = headers.size() + body->size();
  if (size > max_article_size_.bytes) return too_large(size, max_article_size_);
  auto kept = allocate(read, headers.size(), false);
  if (!kept) return as_failure({fmt::format("{}: no memory for its headers", stored.name)});
  headers.copy(kept->writable(), headers.size());
  read.status = ReadStatus::ok;
  read.article = std::move(*kept);
  read.rest = std::move(body);
  return {};
}

// Nothing if so much may not be held in memory now.
std::optional<SharedBytes> TextLoader::allocate(const Read& read, std::size_t size,
                                                bool is_to_be_sent) {
  if (read.holding == Holding::whole) return SharedBytes::allocate(size);
  if (size > kMaxWholeBytes) return std::nullopt;
  if (read.holding == Holding::for_splicing && is_to_be_sent && size >= kMinSplicedBytes) {
    if (auto pages = new_pages_.allocate(size)) return pages;
  }
  if (size <= memory::share().bytes) return SharedBytes::allocate(size);
  return SharedBytes::try_allocate(size);
}

}  // namespace ringfeed::spool
