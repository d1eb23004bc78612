// Splits innfeed.conf into tokens for the parser. $INCLUDE is followed here, so the parser sees one
// stream, and a block may open in one file and close in another.
//
// A fault comes back as a token of kind `error`. A Lexer is used by one thread, and its reader and
// findings must outlive it.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "feeder/config/findings.h"
#include "feeder/config/syntax/text_file.h"

namespace ringfeed::config {

inline constexpr std::size_t kMaxIncludeDepth = 10;

struct FileLine {
  std::shared_ptr<const std::string> file;
  std::uint32_t line = 0;

  std::string text() const;
  bool operator==(const FileLine&) const = default;
};

struct ConfigToken {
  enum class Kind { word, quoted, colon, open, close, end, error };

  Kind kind = Kind::end;
  std::string text;  // for an error, its cause
  FileLine place;
  bool touches_comment = false;  // a '#' follows the word with no space, and may have cut it short

  bool is_text() const { return kind == Kind::word || kind == Kind::quoted; }
};

// How to read text that can be taken in two ways. parse_file() tries the first two.
enum class Dialect {
  innfeed,       // a '}' at the end of a value is part of the value
  tight_braces,  // such a '}' closes the block
  line_by_line   // as tight_braces, and no string runs past its line: for a damaged file
};

class Lexer {
 public:
  // What the parser wants next. A name ends at a brace or a colon, whereas a value may hold them.
  enum class Expect { name, value };

  Lexer(const std::string& path, std::string text, const ReadFile& reader, Dialect dialect,
        Findings& findings);

  // Consumes input even when it returns an error, so repeated calls always reach the end.
  ConfigToken next(Expect expect);

 private:
  struct SourceFile {
    std::string text;
    FileLine place;
    std::size_t position = 0;

    std::string_view rest() const { return std::string_view(text).substr(position); }
  };

  void skip_blanks();
  bool at_include(Expect expect) const;
  Result<> include();
  Result<std::string> read_included(const std::string& name, std::string& path);
  ConfigToken double_quoted();
  ConfigToken word(Expect expect);
  ConfigToken take(ConfigToken::Kind kind, std::size_t length);

  const ReadFile& reader_;
  Dialect dialect_;
  Findings& findings_;
  std::vector<SourceFile> sources_;  // a stack of includes; the last is being read
  std::uint64_t bytes_read_;         // counted against kMaxConfigSize
};

}  // namespace ringfeed::config
