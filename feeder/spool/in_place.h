// Reads a large article in such a way that its body can be sent from the file
// (common/file_range.h).
//
// Only the two ends are copied: the start, to check the Message-ID, and the end, to check the final
// dot line. Nothing here fails. If anything is in doubt the caller copies the article, and the
// usual checks then say what is wrong with it. Any thread may call these.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "common/bytes.h"
#include "common/fd.h"
#include "common/file_range.h"
#include "common/size.h"
#include "feeder/spool/disk.h"
#include "feeder/spool/reader.h"

namespace ringfeed::spool {

// Below this, the further system calls cost about what the copies would.
inline constexpr std::uint64_t kMinInPlaceBytes = 128 * kKiB;

struct ArticleInFile {
  std::shared_ptr<const Fd> file;
  std::uint64_t offset = 0;
  std::size_t size = 0;  // at least kMinInPlaceBytes
  std::shared_ptr<const FileWriter> writer;
};

// A file of one article stays open until the article is sent, and descriptors may be scarce. This
// takes `file` and returns it shared, or leaves it and returns null if too many are open already.
std::shared_ptr<const Fd> share_if_few_are_open(Fd& file);

// If the article is in wire form, has the Read's message-id and is all cached, this ends the Read
// with it and returns true. can_see_cached_pages() must hold for the file.
bool read_in_place(Read& read, const ArticleInFile& article, Disk& disk);

}  // namespace ringfeed::spool
