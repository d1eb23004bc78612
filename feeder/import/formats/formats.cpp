#include "feeder/import/formats/formats.h"

#include <fmt/format.h>

#include <set>

#include "common/text.h"
#include "feeder/config/syntax/text_file.h"
#include "feeder/import/formats/babyl.h"
#include "feeder/import/formats/detect.h"
#include "feeder/import/formats/emlx.h"
#include "feeder/import/formats/gzip.h"
#include "feeder/import/formats/header_block.h"
#include "feeder/import/formats/libarchive_reader.h"
#include "feeder/import/formats/lines.h"
#include "feeder/import/formats/mbox.h"
#include "feeder/import/formats/reasons.h"
#include "feeder/import/formats/rnews.h"
#include "feeder/import/formats/wire_articles.h"

namespace ringfeed::importer {
namespace {

constexpr std::size_t kMaxPreambleLine = 1024;
constexpr int kMaxLayers = 6;  // a packed file can be made to hold itself

// UUCP batchers put a line such as "#! cunbatch" before compressed data. The data itself tells the
// compressor more reliably, since send-uucp writes "#! gunbatch" for any that it does not know.
void skip_preamble(ByteReader& input) {
  if (input.peek(kByteOrderMark.size()) == kByteOrderMark) input.skip(kByteOrderMark.size());
  const std::string_view line = input.peek_line(kMaxPreambleLine);
  if (line.starts_with("#!") && trim(line).ends_with("unbatch") && !line.starts_with("#! c7")) {
    input.skip_line();
  }
}

// Returns how many bytes of empty lines come first, as editors and some mbox writers leave them.
std::size_t leading_empty_lines(ByteReader& input) {
  std::size_t length = 0;
  while (length < kMaxPreambleLine && is_empty_line(input.peek_line(2, length))) {
    length += input.peek_line(2, length).size();
  }
  return length;
}

// The folders of an archive in which "cur" or "new" has been seen so far.
class Maildirs {
 public:
  void note(std::string_view member) {
    const auto folder = maildir_of(member);
    if (!folder || folder->size() > kMaxName) return;
    // A folder's members come together, so old names can be forgotten.
    if (folders_.size() == kMaxFolders) folders_.clear();
    folders_.emplace(*folder);
  }
  bool has(std::string_view folder) const { return folders_.contains(folder); }

 private:
  static constexpr std::size_t kMaxFolders = 1024;
  static constexpr std::size_t kMaxName = 1024;
  std::set<std::string, std::less<>> folders_;
};

// An index may start with anything, so a first line that looks like a header is not enough.
bool may_hold_news(ByteReader& input) {
  const Format format = detect_format(input);
  if (format != Format::article) return format != Format::other && format != Format::wide_text;
  LookAhead ahead(input);
  return sample_headers(ahead, ahead.start()).is_message();
}

// Reads one layer. A copy of it reads the layer inside.
struct LayerReader {
  std::string_view name;
  ByteSize limit;
  Collector& collector;
  const OtherFormat* other;  // null inside an archive
  Expectation expected;
  int depth = 0;
  bool may_be_cut = false;  // a truncated layer outside would not have shown as a failure

  void read(ByteSource& source) const {
    if (depth > kMaxLayers) {
      collector.error(
          fmt::format("{}: packed more than {} times over; unpack it first", name, kMaxLayers));
      return;
    }
    ByteReader input(source);
    skip_preamble(input);
    if (!expected.reason_if_not_news.empty() && !may_hold_news(input) && !input.failure()) {
      collector.skip(name, expected.reason_if_not_news);
      return;
    }
    if (const auto explanation = explain_unsupported_format(input)) {
      collector.error(fmt::format("{}: {}", name, *explanation));
      return;
    }
    // A failure of `input` shows in the layer inside, and is reported there.
    switch (const Format format = detect_format(input)) {
      case Format::gzip:
        return read_gzip(input);
      case Format::compress:
      case Format::bzip2:
      case Format::xz:
      case Format::zstd:
        return read_compressed(input, format);
      case Format::tar:
      case Format::zip:
        return read_archive(input, format);
      default:
        read_text(input, format);
    }
    if (const auto& failure = input.failure()) {
      collector.error(fmt::format("{}: offset {}: {}", name, input.offset(), failure->message));
    }
  }

  LayerReader inner() const { return {name, limit, collector, other, expected, depth + 1}; }

  void read_gzip(ByteReader& input) const {
    GzipSource unpacked(input);
    inner().read(unpacked);
  }

  void read_compressed(ByteReader& input, Format format) const {
    LibarchiveReader unpacked(input, format, collector);
    if (const auto opened = unpacked.next_member(); !opened) {
      collector.error(fmt::format("{}: {}", name, opened.error().message));
      return;
    }
    LayerReader reader = inner();
    reader.may_be_cut = format == Format::compress;
    reader.read(unpacked);
  }

  void read_archive(ByteReader& input, Format format) const {
    LibarchiveReader archive(input, format, collector);
    std::string place(name);
    Maildirs maildirs;
    // One spoilt tar header gives an error for each block up to the next sound one.
    for (bool in_damage = false; !collector.stopping();) {
      const auto next = archive.next_member();
      if (next && !*next) return;
      if (next) {
        maildirs.note((*next)->name);
        read_member(archive, **next, maildirs);
        place = fmt::format("{}: after {:.200}", name, (*next)->name);
      } else if (!in_damage) {
        collector.error(fmt::format("{}: {}", place, next.error().message));
      }
      in_damage = !next;
    }
  }

  void read_member(LibarchiveReader& archive, const LibarchiveReader::Member& member,
                   const Maildirs& maildirs) const {
    using Kind = LibarchiveReader::Member::Kind;
    if (member.kind == Kind::folder) return;
    const std::string place = fmt::format("{}: {:.200}", name, member.name);
    const auto is_maildir = [&](std::string_view folder) { return maildirs.has(folder); };
    if (const auto reason = reason_to_skip(member.name, is_maildir)) {
      collector.skip(place, *reason);
    } else if (member.kind == Kind::hard_link) {
      collector.skip(place, "a hard link to another member of its archive");
    } else if (member.kind == Kind::symbolic_link) {
      collector.skip(place, "a symbolic link in an archive; tar -h stores the file itself");
    } else if (member.kind == Kind::other) {
      collector.skip(place, "neither a file nor a folder");
    } else if (member.is_encrypted) {
      collector.error(place + ": it is encrypted; unpack the archive first");
    } else if (member.is_sparse) {
      collector.reject(place, "it is a sparse file, not news");
    } else {
      LayerReader{place, limit, collector, nullptr, expectation_for(member.name), depth + 1}.read(
          archive);
    }
  }

  void read_text(ByteReader& input, Format format) const {
    if (format == Format::other) {
      if (other != nullptr && *other && (*other)(input)) return;
      input.skip(leading_empty_lines(input));
      format = detect_format(input);
    }
    if (format == Format::wide_text) {
      read_wide_text(input);
    } else if (format == Format::rnews) {
      read_rnews(input, name, limit, collector);
    } else if (format == Format::babyl) {
      read_babyl(input, name, limit, collector);
    } else if (format == Format::emlx) {
      read_emlx(input, name, limit, collector);
    } else if (format == Format::article && starts_with_wire_article(input, limit)) {
      read_wire_articles(input, name, limit, collector);
    } else if (format == Format::a_news || (format == Format::article && expected.is_one_article)) {
      read_whole(input);
    } else if (format == Format::mbox || format == Format::article) {
      read_mbox(input, name, {limit, expected.is_message_file, may_be_cut}, collector);
    } else if (expected.may_be_empty && input.peek(1).empty() && !input.failure()) {
      collector.skip(name, "an empty mailbox");
    } else if (!input.failure()) {
      collector.reject(name, input.peek(1).empty()
                                 ? "the file is empty"
                                 : "its format is unknown: it starts with neither a header, "
                                   "\"#! rnews\" nor \"From \"");
    }
  }

  void read_whole(ByteReader& input) const {
    const std::string_view text = input.peek(limit.bytes + 1);
    if (input.failure()) return;
    if (text.size() > limit.bytes) {
      collector.reject(name, over_limit(limit));
    } else if (may_be_cut && !text.ends_with('\n')) {
      collector.error(fmt::format(
          "{}: truncated: it ends in the middle of a line; if it is whole, unpack it first", name));
    } else {
      collector.article({.place = name, .text = text});
    }
  }

  void read_wide_text(ByteReader& input) const {
    const std::string_view bytes = input.peek(limit.bytes + 1);
    if (input.failure()) return;
    if (bytes.size() > limit.bytes) {
      collector.reject(name, fmt::format("it is UTF-16 and over max-article-size ({}); pipe it "
                                         "through iconv -f UTF-16 -t UTF-8",
                                         limit.bytes));
    } else if (const auto text = config::decode_text(std::string(bytes), name)) {
      MemorySource decoded(*text);
      inner().read(decoded);
    } else {
      collector.error(text.error().message);
    }
  }
};

}  // namespace

void read_input(ByteSource& source, std::string_view name, ByteSize max_article_size,
                Collector& collector, const OtherFormat& other, const Expectation& expected) {
  LayerReader{name, max_article_size, collector, &other, expected}.read(source);
}

}  // namespace ringfeed::importer
