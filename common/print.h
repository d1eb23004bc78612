// Writing to standard output and standard error. Unlike fmt::print(), these never throw, and a
// reader that has gone, such as head(1), is no error. Any thread may call them.
#pragma once

#include <string_view>

#include "common/result.h"

namespace ringfeed {

void print(std::string_view text);
void print_error(std::string_view text);

// Flushes standard output. It fails if any output was lost, other than to a closed pipe.
Result<> finish_printing();

}  // namespace ringfeed
