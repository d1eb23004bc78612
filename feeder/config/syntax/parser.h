// The grammar of innfeed.conf: entries, peers and groups. Values stay text until their key types
// them. A syntax error never quotes the file, since the stray text may be part of a password.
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
  bool touches_comment = false;
};

struct ConfigBlock {
  enum class Kind { file, group, peer };

  Kind kind = Kind::file;
  std::string name;
  FileLine place;
  std::vector<KeyValue> entries;
  std::vector<ConfigBlock> blocks;
};

// Nothing after an error, which is then among the findings.
std::optional<ConfigBlock> parse_file(const std::string& path, const ReadFile& reader,
                                      Findings& findings);

// Every "key: value" that can be made out in a file that does not parse, as one flat block.
ConfigBlock skim_file(const std::string& path, const ReadFile& reader);

}  // namespace ringfeed::config
