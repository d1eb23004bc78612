// The release number, such as "1.0.0", as CMakeLists.txt gives it. Any thread may ask.
#pragma once

#include <string_view>

namespace ringfeed {

std::string_view version();

}  // namespace ringfeed
