// The tokens of innfeed.conf, with $INCLUDE already followed.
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
  bool touches_comment = false;

  bool is_text() const { return kind == Kind::word || kind == Kind::quoted; }
};

enum class Dialect {
  innfeed,       // a brace at the end of a value is part of the value
  tight_braces,  // it closes the block
  line_by_line   // as tight_braces, and no string runs past its line: for a damaged file
};

class Lexer {
 public:
  // A name ends at a brace or a colon, and a value does not.
  enum class Expect { name, value };

  Lexer(const std::string& path, std::string text, const ReadFile& reader, Dialect dialect,
        Findings& findings);

  // Always moves on, after an error too.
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
  std::vector<SourceFile> sources_;  // the last is being read
  std::uint64_t bytes_read_;
};

}  // namespace ringfeed::config
