// Parses innfeed.conf into a tree of blocks. The grammar is this, and line ends have no meaning in
// it:
//
//   body  = { KEY ":" VALUE | block }
//   block = ("peer" | "group") NAME "{" body "}"
//
// Values stay text here, and a Scope gives them their types. A syntax error never quotes the file,
// since the stray text may be part of a password. Any thread may call these functions.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "feeder/config/findings.h"
#include "feeder/config/syntax/lexer.h"

namespace ringfeed::config {

inline constexpr std::size_t kMaxGroupDepth = 64;

struct KeyValue {
  std::string key;
  std::string value;
  FileLine place;
  bool touches_comment = false;  // as in ConfigToken
};

struct ConfigBlock {
  enum class Kind { file, group, peer };

  Kind kind = Kind::file;
  std::string name;
  FileLine place;
  std::vector<KeyValue> entries;
  std::vector<ConfigBlock> blocks;
};

// Stops at the first error, adds it to the findings, and returns nothing.
std::optional<ConfigBlock> parse_file(const std::string& path, const ReadFile& reader,
                                      Findings& findings);

// For a file that does not parse: returns every "key: value" with a known key that can still be
// made out, as one flat block. That tells the feeder where to keep its input and log the error.
ConfigBlock skim_file(const std::string& path, const ReadFile& reader);

}  // namespace ringfeed::config
