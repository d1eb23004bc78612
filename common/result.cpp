#include "common/result.h"

#include <syslog.h>

#include <cstdio>
#include <cstdlib>
#include <system_error>

namespace ringfeed {

Error os_error(std::string_view what, int code) {
  return {std::string(what) + ": " + std::generic_category().message(code),
          static_cast<ErrorKind>(code)};
}

void panic(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "ringfeed: panic: %s:%d: %s\n", file, line, condition);
  syslog(LOG_CRIT, "ME panic: %s:%d: %s", file, line, condition);
  std::abort();
}

}  // namespace ringfeed
