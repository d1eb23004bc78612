// Reads one layer of packing with libarchive: the members of a tar or zip archive, or the one
// "member" that compress, bzip2, xz or zstd data holds. It never seeks, creates no file, and runs
// no program.
//
// libarchive passes over some damage in silence: bytes after the end of the data, a zip
// member whose header is spoilt, a tar archive that is cut between two members. Articles would be
// lost unnoticed, so this class looks for those cases itself.
//
// It blocks, and runs on the Stager's thread.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "feeder/import/collector.h"
#include "feeder/import/formats/byte_reader.h"
#include "feeder/import/formats/detect.h"

struct archive;
struct archive_entry;

namespace ringfeed::importer {

class LibarchiveReader final : public ByteSource {
 public:
  struct Member {
    std::string name;  // as the archive has it; nothing is ever opened by this name
    enum class Kind { file, folder, hard_link, symbolic_link, other } kind = Kind::other;
    bool is_encrypted = false;
    bool is_sparse = false;
  };

  // `format` is one of those named above. Reading fails once the collector is stopping, since a few
  // packed bytes can take very long to unpack.
  LibarchiveReader(ByteReader& packed, Format format, const Collector& collector);
  LibarchiveReader(const LibarchiveReader&) = delete;

  // Moves on to the next member, and returns nothing at the end. After an error it may be called
  // again, and gives the members beyond the damage if it can find them.
  Result<std::optional<Member>> next_member();

  // Reads the current member. A checksum that does not match is an error in place of the end.
  Result<std::size_t> read(std::span<char> room) override;

 private:
  Result<> open();
  Result<> finish_member();
  Result<std::optional<Member>> read_header();
  Result<> expect_end();
  Member describe(archive_entry* entry);
  std::string_view next_packed_bytes();
  void drop_used_bytes();
  Error fault(std::string_view cause) const;
  Error library_fault(int status);

  enum class State { unopened, in_member, between_members, ended };

  ByteReader& packed_;
  const Format format_;
  const Collector& collector_;
  State state_ = State::unopened;
  std::uint64_t members_ = 0;

  // Bytes stay in `packed_` until libarchive has used them, so that we can see where it stands.
  std::uint64_t given_ = 0;
  std::uint64_t used_ = 0;
  std::string piece_;  // the bytes given last, which must not move while libarchive has them
  std::unique_ptr<archive, int (*)(archive*)> archive_;
};

}  // namespace ringfeed::importer
