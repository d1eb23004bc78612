// Parses the text of one value according to its key's type. How the value was written does not
// matter: "5", 5 and 5.0 are the same count. These functions keep no state, so any thread may call
// them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/result.h"
#include "feeder/config/keys/keys.h"
#include "feeder/config/settings.h"

namespace ringfeed::config {

struct ParsedValue {
  std::string text;   // in its plainest spelling; empty for unset
  double number = 0;  // a number, a flag as 0 or 1, or the index of a choice
};

// An error describes what the key takes, such as "a whole number". It never quotes `text`, which
// may be a password. The caller checks the range.
Result<ParsedValue> parse_value(const KeySpec& key, std::string_view text);

bool is_number(ValueType type);
ParsedValue number_value(double number);

// These turn the text of a value into the form that Settings holds. Those that return an optional
// return nothing for invalid text.
std::vector<std::string> split_list(std::string_view text);  // at commas and white space
std::optional<std::vector<std::string>> split_command(std::string_view text);  // obeys quotes
std::optional<std::vector<HashRange>> parse_hashfeed(std::string_view text);
std::optional<std::string> parse_fingerprint(std::string_view text);  // returns the 32 bytes
std::optional<ListenAddress> parse_listen_address(std::string_view text);

}  // namespace ringfeed::config
