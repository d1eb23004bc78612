// ringfeed-sim FIRST COUNT runs the real feeder, from the journal to the protocol, through COUNT
// seeded storms. With a COUNT of 1 it also prints what happens.
#include <csignal>

#include "common/io/event_loop.h"
#include "common/text.h"
#include "feeder/journal/preallocation.h"
#include "feeder/queue/clock.h"
#include "tests/sim/machine/machine.h"
#include "tests/sim/run.h"

namespace {

std::uint64_t seed = 0;

void name_the_seed(int /*signal*/) {
  fmt::print("seed {}: aborted\n", seed);
  std::fflush(stdout);
}

}  // namespace

int main(int argc, char** argv) {
  using namespace ringfeed;
  const auto first = parse_integer<std::uint64_t>(argc == 3 ? argv[1] : "");
  const auto count = parse_integer<std::uint64_t>(argc == 3 ? argv[2] : "");
  if (!first || !count) {
    fmt::print(stderr, "usage: ringfeed-sim FIRST-SEED COUNT\n");
    return 2;
  }
  sim::Machine::is_tracing = *count == 1;
  std::signal(SIGABRT, name_the_seed);
  // These make system calls only the first time, which would set the first seed apart.
  journal::reserve_bytes();
  queue::MachineTime::now();
  (void)io::EventLoop::create(io::Backend::epoll);

  sim::Summary total;
  int failures = 0;
  for (seed = *first; seed < *first + *count && failures < 10; ++seed) {
    try {
      const sim::Summary summary = sim::run(seed);
      if (seed == *first && *count > 1) {
        sim::require(sim::run(seed).digest == summary.digest, "it does not replay");
      }
      total.outcomes += summary.outcomes;
      total.crashes += summary.crashes;
    } catch (const sim::Violation& violation) {
      fmt::print("seed {}: {}\n", seed, violation.what());
      ++failures;
    }
  }
  fmt::print("{} outcomes through {} crashes; {} seeds failed\n", total.outcomes, total.crashes,
             failures);
  return failures > 0 ? 1 : 0;
}
