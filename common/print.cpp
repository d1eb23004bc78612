#include "common/print.h"

#include <poll.h>
#include <unistd.h>

#include <cstdio>

namespace ringfeed {

void print(std::string_view text) { std::fwrite(text.data(), 1, text.size(), stdout); }
void print_error(std::string_view text) { std::fwrite(text.data(), 1, text.size(), stderr); }

Result<> finish_printing() {
  if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return {};
  pollfd output{STDOUT_FILENO, 0, 0};
  const bool has_no_reader = ::poll(&output, 1, 0) > 0 && (output.revents & POLLNVAL) == 0;
  if (has_no_reader) return {};
  return Error{"cannot write to standard output"};
}

}  // namespace ringfeed
