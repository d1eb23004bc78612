// The table of configuration keys. It is the one place that gives each key's name, type, default
// and help text. The table is constant, so any thread may use it.
//
// To add a key:
//
// 1. Add a row to kKeys in keys.cpp. That is enough for the key to be parsed, checked, inherited
//    and printed by -C --show. A new kind of value also needs a ValueType, and a case in
//    parse_value() in values.cpp.
// 2. Add a field in settings.h: to Settings if the key concerns the whole process, to LinkSettings
//    if changing it needs new connections, and otherwise to PeerSettings or its ChoiceSettings.
// 3. Fill the field from the Scope, in process_settings.cpp, link_settings.cpp or
//    peer_settings.cpp. Checks against other keys go there too. A peer's parts read the field
//    through their `settings_`, which follows reloads. A value that is derived from it belongs in
//    the part's configure().
// 4. Add a row with the same default to docs/configuration.md. If most operators should know of the
//    key, show it in conf/innfeed.conf too.
// 5. In tests/unit/config/keys_test.cpp, add the key to EachProcessKeyReachesItsField or
//    EachPeerKeyReachesItsField.
//
// In that file, EachIsInTheManualWithItsDefault fails until the manual has the key, and
// TheSampleLoadsWithItsExamplesSwitchedOn loads the sample. Only the test of step 5 notices a field
// that is never filled.
#pragma once

#include <span>
#include <string_view>

namespace ringfeed::config {

// What a key takes. parse_value() has the rules for each.
enum class ValueType {
  flag,
  count,
  seconds,
  size,
  real,
  port,
  choice,
  text,    // one line
  format,  // for strftime(); may span lines
  secret,  // one line, which is never printed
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

// Where in the file a key has an effect. Anywhere else it is ignored, with a message.
enum class KeyLevel {
  process,    // outside all blocks
  inherited,  // anywhere; the innermost block around a peer wins
  peer,       // in a peer's own block
  not_needed  // nowhere: innfeed has the key, and the help text says why ringfeed does not
};

// How severe an invalid value is; findings.h explains the severities. A file that innfeed loads
// must load here too, so innfeed's keys are lax or checked, according to how innfeed treats them. A
// number that is out of range for such a key is corrected. ringfeed's own keys are strict.
enum class Strictness {
  lax,      // a warning, or a mistake if the value is a host or an address
  checked,  // a mistake, or an error if it is outside all blocks and has an effect there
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
  std::string_view default_text;  // as it would be written in the file; empty for unset
  std::string_view help;
  ValueRange range;          // for numbers
  std::string_view choices;  // for ValueType::choice: the words, in the order of the field's enum
};

std::span<const KeySpec> all_keys();

// Ignores letter case. Returns null if there is no such key.
const KeySpec* find_key(std::string_view name);

// Returns the key that a misspelt name most likely means, or null if none is close.
const KeySpec* nearest_key(std::string_view name);

}  // namespace ringfeed::config
