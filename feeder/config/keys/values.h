// Reads a value as its key's type asks, whatever it looks like: "5", 5 and 5.0 are one count.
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

// The error says what the key takes, and never holds `text`. The range is not checked.
Result<ParsedValue> parse_value(const KeySpec& key, std::string_view text);

bool is_number(ValueType type);
ParsedValue number_value(double number);

// The parts of values that parse_value() has passed.
std::vector<std::string> split_list(std::string_view text);
std::optional<std::vector<std::string>> split_command(std::string_view text);
std::optional<std::vector<HashRange>> parse_hashfeed(std::string_view text);
std::optional<std::string> parse_fingerprint(std::string_view text);
std::optional<ListenAddress> parse_listen_address(std::string_view text);

}  // namespace ringfeed::config
