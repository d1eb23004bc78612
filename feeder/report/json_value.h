// The type from which all JSON output is built. Its fields keep the order in which they are added.
#pragma once

#include <nlohmann/json.hpp>

namespace ringfeed::report {

using Json = nlohmann::ordered_json;

}  // namespace ringfeed::report
