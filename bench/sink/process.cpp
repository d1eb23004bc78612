#include "bench/sink/process.h"

#include <sys/resource.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <cstdlib>

namespace ringfeed::sink {
namespace {

// The limit is raised no further than this, because children inherit it and innfeed sizes its
// tables by it.
constexpr rlim_t kEnoughDescriptors = 65'536;

std::atomic<bool> signalled{false};

}  // namespace

void prepare_process() {
  struct sigaction action {};
  action.sa_handler = [](int) { signalled = true; };
  ::sigaction(SIGINT, &action, nullptr);
  ::sigaction(SIGTERM, &action, nullptr);
  std::signal(SIGPIPE, SIG_IGN);

  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = std::min(limit.rlim_max, kEnoughDescriptors);
    ::setrlimit(RLIMIT_NOFILE, &limit);
  }
}

bool interrupted() { return signalled; }

std::optional<Duration> read_cpu_clock(clockid_t clock) {
  timespec time{};
  if (::clock_gettime(clock, &time) != 0) return std::nullopt;
  return Seconds(time.tv_sec) + Duration(time.tv_nsec / 1000);
}

Duration thread_cpu_time() { return read_cpu_clock(CLOCK_THREAD_CPUTIME_ID).value_or(0s); }

std::string temporary_directory() {
  const char* chosen = std::getenv("TMPDIR");
  return chosen != nullptr && *chosen != '\0' ? chosen : "/tmp";
}

void print_now(std::string_view text) {
  std::fwrite(text.data(), 1, text.size(), stdout);
  std::fflush(stdout);
}

}  // namespace ringfeed::sink
