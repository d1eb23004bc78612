// The table of keys: the one place that says what each is called, takes and defaults to.
#pragma once

#include <span>
#include <string_view>

namespace ringfeed::config {

enum class ValueType {
  flag,
  count,
  seconds,
  size,
  real,
  port,
  choice,
  text,  // one line
  format,
  secret,
  path,
  list,
  command,
  host,
  site_name,
  address4,
  address6,
  listen_address,
  fingerprint,
  hashfeed,
};

// Where a key counts.
enum class KeyLevel {
  process,    // outside all blocks
  inherited,  // anywhere; the nearest to the peer wins
  peer,       // in a peer's own block
  not_needed  // nowhere; its help text says why
};

// What a value that does not fit leads to. With innfeed's keys we carry on wherever it does.
enum class Strictness {
  lax,      // a warning
  checked,  // an error outside all blocks, a mistake inside one
  strict    // an error, even for a number out of range
};

struct ValueRange {
  double min = 0;
  double max = 0;
};

struct KeySpec {
  std::string_view name;
  ValueType type;
  KeyLevel level;
  Strictness strictness;
  std::string_view default_text;  // the default, as it would be written; empty for unset
  std::string_view help;
  ValueRange range;          // for numbers
  std::string_view choices;  // for ValueType::choice, in the order of its enum
};

std::span<const KeySpec> all_keys();

// In any letter case. Null if there is none.
const KeySpec* find_key(std::string_view name);

// The key that was most likely meant. Null if none is close.
const KeySpec* nearest_key(std::string_view name);

}  // namespace ringfeed::config
