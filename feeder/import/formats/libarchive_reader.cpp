#include "feeder/import/formats/libarchive_reader.h"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <clocale>

#include "common/size.h"
#include "common/text.h"

namespace ringfeed::importer {
namespace {

constexpr std::size_t kPackedPiece = 64 * kKiB;

struct Packing {
  Format format;
  std::string_view name;
  int (*enable)(archive*);
};

// Each reader is enabled by name, so that a static program holds no others.
constexpr auto kPackings = std::to_array<Packing>({
    {Format::compress, "compress", archive_read_support_filter_compress},
    {Format::bzip2, "bzip2", archive_read_support_filter_bzip2},
    {Format::xz, "xz", archive_read_support_filter_xz},
    {Format::zstd, "zstd", archive_read_support_filter_zstd},
    {Format::tar, "tar", archive_read_support_format_tar},
    {Format::zip, "zip", archive_read_support_format_zip_streamable},
});

const Packing& packing_of(Format format) {
  const auto* packing = std::ranges::find(kPackings, format, &Packing::format);
  RINGFEED_ASSERT(packing != kPackings.end());
  return *packing;
}

bool has_members(Format format) { return format == Format::tar || format == Format::zip; }

// libzstd refuses a window over 128 MiB, but libarchive lets xz data ask for 4 GiB. This reads the
// size from the header of the first block. That follows the 12 bytes of the stream's header, and
// ends with the size's code, padding, and a checksum.
bool has_huge_xz_dictionary(ByteReader& packed) {
  constexpr std::size_t kBlockAt = 12;
  constexpr unsigned char kCodeOf128MiB = 30;
  const std::string_view start = packed.peek(kBlockAt + 1);
  if (start.size() <= kBlockAt) return false;
  const std::size_t length = std::size_t{4} * static_cast<unsigned char>(start.back());
  const std::string_view header = packed.peek(kBlockAt + length).substr(kBlockAt);
  const std::size_t code_at = header.find_last_not_of('\0');
  return header.size() == length && code_at != std::string_view::npos &&
         static_cast<unsigned char>(header[code_at]) > kCodeOf128MiB;
}

// Whether a member's header or the archive's directory comes next. What libarchive has left unread
// of the previous member's trailer may stand before it.
bool at_zip_record(ByteReader& packed) {
  constexpr std::size_t kTrailerAndSignature = 28;
  const std::string_view next = packed.peek(kTrailerAndSignature);
  return next.find("PK\3\4") != std::string_view::npos ||
         next.find("PK\1\2") != std::string_view::npos;
}

// libarchive stops where the directory starts. This skips to the end of its last record, which
// closes with the length of a comment, and the comment. Returns whether there is such a record.
bool skip_zip_directory(ByteReader& packed) {
  constexpr std::size_t kRecord = 22;
  for (auto record = packed.peek(kRecord); record.size() == kRecord;
       record = packed.peek(kRecord)) {
    if (record.starts_with("PK\5\6")) {
      const std::size_t comment = static_cast<unsigned char>(record[kRecord - 2]) +
                                  256 * static_cast<unsigned char>(record[kRecord - 1]);
      packed.skip(packed.peek(kRecord + comment).size());
      return true;
    }
    packed.skip(std::min(record.find('P', 1), kRecord));
  }
  return false;
}

// libarchive converts a member's name to the thread's character set, and drops one that does not
// fit. If the system lacks this locale, the thread keeps the one it has.
int next_header_in_utf8(archive* handle, archive_entry** entry) {
  static const locale_t utf8 = ::newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  const locale_t before = ::uselocale(utf8);
  const int status = archive_read_next_header(handle, entry);
  ::uselocale(before);
  return status;
}

LibarchiveReader::Member::Kind kind_of(archive_entry* entry) {
  using Kind = LibarchiveReader::Member::Kind;
  if (archive_entry_hardlink(entry) != nullptr && archive_entry_size(entry) <= 0) {
    return Kind::hard_link;
  }
  switch (archive_entry_filetype(entry)) {
    case AE_IFREG:
      return Kind::file;
    case AE_IFDIR:
      return Kind::folder;
    case AE_IFLNK:
      return Kind::symbolic_link;
    default:
      return Kind::other;
  }
}

}  // namespace

LibarchiveReader::LibarchiveReader(ByteReader& packed, Format format, const Collector& collector)
    : packed_(packed),
      format_(format),
      collector_(collector),
      archive_(archive_read_new(), archive_read_free) {}

Result<> LibarchiveReader::open() {
  archive* const handle = archive_.get();
  if (handle == nullptr) return Error{"no memory to unpack it"};
  const Packing& packing = packing_of(format_);
  // ARCHIVE_WARN means that libarchive lacks the code, and would run a program in its place.
  if (packing.enable(handle) != ARCHIVE_OK) {
    return Error{fmt::format("this system's libarchive cannot read {}; unpack it into --send -",
                             packing.name)};
  }
  if (format_ == Format::xz && has_huge_xz_dictionary(packed_)) {
    return Error{"its xz dictionary is over the limit of 128 MiB; unpack it into --send -"};
  }
  if (format_ == Format::tar) {
    // Otherwise a block of zeros ends the reading, whatever follows it.
    archive_read_set_format_option(handle, "tar", "read_concatenated_archives", "1");
  }
  if (!has_members(format_)) {
    archive_read_support_format_raw(handle);
    archive_read_support_format_empty(handle);
  }
  const auto give = [](archive* asker, void* self, const void** bytes) -> la_ssize_t {
    auto& reader = *static_cast<LibarchiveReader*>(self);
    const std::string_view piece = reader.next_packed_bytes();
    *bytes = piece.data();
    if (!piece.empty() || !reader.packed_.failure()) return std::ssize(piece);
    archive_set_error(asker, EIO, "cannot read");
    return ARCHIVE_FATAL;
  };
  const int status = archive_read_open(handle, this, nullptr, give, nullptr);
  if (status != ARCHIVE_OK) return library_fault(status);
  if (!has_members(format_) && archive_filter_code(handle, 0) == ARCHIVE_FILTER_NONE) {
    return fault("its header is incomplete");
  }
  return {};
}

Result<std::optional<LibarchiveReader::Member>> LibarchiveReader::next_member() {
  if (state_ == State::unopened) {
    state_ = State::ended;
    if (auto opened = open(); !opened) return opened.error();
    state_ = State::between_members;
  }
  if (state_ == State::in_member) {
    state_ = State::between_members;
    if (auto finished = finish_member(); !finished) return finished.error();
  }
  if (state_ == State::ended) return std::optional<Member>();
  return read_header();
}

Result<> LibarchiveReader::finish_member() {
  const int status = archive_read_data_skip(archive_.get());
  if (status < ARCHIVE_WARN) return library_fault(status);
  drop_used_bytes();
  if (format_ != Format::zip || at_zip_record(packed_)) return {};
  return fault(fmt::format("no header stands at byte {}", used_));
}

Result<std::optional<LibarchiveReader::Member>> LibarchiveReader::read_header() {
  archive_entry* entry = nullptr;
  const std::uint64_t header_at = used_;
  const int status = next_header_in_utf8(archive_.get(), &entry);
  drop_used_bytes();
  // A warning here is about the member's name or owner, which do not matter.
  if (status == ARCHIVE_OK || status == ARCHIVE_WARN) {
    state_ = State::in_member;
    return std::optional(describe(entry));
  }
  if (status == ARCHIVE_EOF) {
    state_ = State::ended;
    if (format_ == Format::tar && used_ == header_at) return fault("it has no end mark");
    if (format_ == Format::zip) {
      if (!skip_zip_directory(packed_)) return fault("its directory has no end");
      if (auto ended = expect_end(); !ended) return ended.error();
    }
    return std::optional<Member>();
  }
  Error error = library_fault(status);
  if (used_ == header_at || collector_.stopping()) state_ = State::ended;
  return error;
}

LibarchiveReader::Member LibarchiveReader::describe(archive_entry* entry) {
  ++members_;
  const char* name = archive_entry_pathname(entry);
  return {.name = name != nullptr ? name : fmt::format("member {}", members_),
          .kind = kind_of(entry),
          .is_encrypted = archive_entry_is_encrypted(entry) != 0,
          .is_sparse = archive_entry_sparse_count(entry) > 0};
}

Result<std::size_t> LibarchiveReader::read(std::span<char> room) {
  if (collector_.stopping()) return Error{"interrupted", ErrorKind::cancelled};
  if (state_ != State::in_member) return std::size_t{0};
  const la_ssize_t count = archive_read_data(archive_.get(), room.data(), room.size());
  if (count < 0) return library_fault(static_cast<int>(count));
  if (count > 0 || has_members(format_)) return static_cast<std::size_t>(count);

  state_ = State::ended;
  drop_used_bytes();
  // compress has no end mark, and so takes every byte.
  if (format_ != Format::compress) {
    if (auto ended = expect_end(); !ended) return ended.error();
  }
  return std::size_t{0};
}

Result<> LibarchiveReader::expect_end() {
  packed_.skip_padding();
  if (packed_.peek(1).empty()) return packed_.failure() ? *packed_.failure() : Result<>();
  return Error{fmt::format(
      "more follows the end of the {} data, at byte {}; it is damaged, or two files were joined",
      packing_of(format_).name, packed_.offset())};
}

std::string_view LibarchiveReader::next_packed_bytes() {
  drop_used_bytes();
  piece_ = packed_.peek_some(given_ - used_).substr(0, kPackedPiece);
  given_ += piece_.size();
  return piece_;
}

void LibarchiveReader::drop_used_bytes() {
  const std::int64_t position = archive_filter_bytes(archive_.get(), -1);
  const auto used = static_cast<std::uint64_t>(std::clamp<std::int64_t>(position, used_, given_));
  packed_.skip(used - used_);
  used_ = used;
}

// If the layer below has failed, that is the true cause.
Error LibarchiveReader::fault(std::string_view cause) const {
  if (packed_.failure()) return *packed_.failure();
  return {fmt::format("cannot unpack the {} data, which may be damaged or truncated: {}",
                      packing_of(format_).name, cause)};
}

Error LibarchiveReader::library_fault(int status) {
  if (status == ARCHIVE_FATAL) state_ = State::ended;
  const char* cause = archive_error_string(archive_.get());
  return fault(cause != nullptr ? trim(cause) : "it ends too soon");
}

}  // namespace ringfeed::importer
