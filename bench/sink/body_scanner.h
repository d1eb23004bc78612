// Finds the end of an article that arrives in pieces. The terminator (CR LF dot CR LF) may be split
// between pieces, so the scanner remembers how much of it ended the previous piece.
//
// Apart from the kernel's copy, this search is the only work that the sink does for each byte, so
// it uses AVX2 where the processor has it. A scanner belongs to one connection, on the sink's
// thread.
#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

namespace ringfeed::sink {

class BodyScanner {
 public:
  // Returns how many of `bytes` belong to the article, terminator included, or nothing if the
  // article continues past them. After an end, the scanner is ready for the next article.
  std::optional<std::size_t> find_end(std::string_view bytes);

 private:
  // Returns whether `byte` completed the terminator.
  bool step(char byte);

  // An article starts with the CR LF already matched, because the line before it ended so. An empty
  // article is therefore just the dot line.
  static constexpr std::size_t kAtLineStart = 2;
  std::size_t matched_ = kAtLineStart;  // how many bytes of the terminator were just seen
};

}  // namespace ringfeed::sink
