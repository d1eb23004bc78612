// Writes one CNFS buffer in its first cycle, as innd would have left it. Call create(), then
// store() for each article, then finish(). The file is not a valid buffer until finish() has
// succeeded. One thread at a time may use a writer.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "common/fd.h"

namespace ringfeed::load {

class CycbuffWriter {
 public:
  // How many blocks an article takes, with its CNFS header.
  static std::uint64_t blocks_for(std::size_t article_size, std::uint32_t block_size);
  // Makes a buffer with room for articles of `blocks` blocks in all. `path` must not exist.
  static Result<CycbuffWriter> create(const std::string& path, std::uint64_t blocks,
                                      std::uint32_t block_size);

  // Returns the article's token.
  Result<std::string> store(std::string_view wire);
  // Writes the last articles, and then the buffer's header and bitmap.
  Result<> finish();

  // The text of cycbuff.conf, with one metacycbuff named META.
  std::string configuration() const;

 private:
  Result<> flush();

  std::string path_;
  Fd file_;
  std::uint32_t block_size_ = 0;
  std::uint64_t length_ = 0;
  std::uint64_t free_ = 0;  // the offset of the next article
  std::string head_;        // the header and the bitmap
  std::string unwritten_;   // stored articles not yet written; they end at free_
};

}  // namespace ringfeed::load
