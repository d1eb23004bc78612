// Turns the bytes at some place in a file into a checked article. Every storage method ends here,
// except for the runs of small articles that CnfsReader checks together.
//
// No writer takes a lock, so the place may be overwritten while it is being copied, and the copy
// would be torn. But an article is written from its start. So after the copying, the headers are
// read again. If they are unchanged, the writer had not come, and all of the copy is of the article
// that they name. The copy is ours alone, so nothing that happens to the file later can alter it.
//
// It is part of one Reader, and so is used by one thread at a time.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "common/new_pages.h"
#include "feeder/spool/disk.h"
#include "feeder/spool/reader.h"

namespace ringfeed::spool {

enum class Container {
  cnfs,        // in wire form; anything at all may have taken its place
  wire_file,   // timehash, timecaf or staged
  tradspool,   // in wire or native form
  plain_file,  // in any form in which people save an article
};

struct StoredText {
  Container container;
  std::string_view folder;  // that `name` is relative to
  std::string_view name;
  const Fd* file = nullptr;
  std::uint64_t offset = 0;
  std::uint64_t length = 0;
};

// Fails as missing() if the headers that `copy` starts with are no longer at `offset`.
Result<> check_unchanged(std::string_view copy, const Fd& file, std::uint64_t offset,
                         std::string_view name, Disk& disk);

class TextLoader {
 public:
  explicit TextLoader(ByteSize max_article_size) : max_article_size_(max_article_size) {}

  // Each of these ends the Read, or returns the error with which to end it.
  Result<> load(Read& read, const StoredText& stored, Disk& disk);
  // For a small file that the caller has copied, and has seen to be unchanged.
  Result<> load_copied(Read& read, const StoredText& stored, std::string_view copy);

 private:
  Result<bool> check_whole(Read& read, const StoredText& stored, SharedBytes copy);
  Result<> leave_body(Read& read, StoredText stored, Disk& disk);
  std::optional<SharedBytes> allocate(const Read& read, std::size_t size, bool is_to_be_sent);

  ByteSize max_article_size_;
  NewPages new_pages_;
};

}  // namespace ringfeed::spool
