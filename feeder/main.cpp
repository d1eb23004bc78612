// ringfeed, an outgoing Usenet feeder. docs/architecture.md is the guide to the code.
#include "common/log.h"
#include "common/name_services.h"
#include "common/thread.h"
#include "feeder/app/start.h"
#include "feeder/check/check.h"
#include "feeder/keeper/signals.h"

namespace {

// A signal that kills a new keeper loses what innd has written to it. The loader calls this before
// any constructor, those of the shared libraries included.
[[gnu::used, gnu::section(".preinit_array")]] void (*const block_signals_first)() =
    ringfeed::keeper::block_signals;

}  // namespace

int main(int argc, char** argv) {
  using namespace ringfeed;
  restrict_name_services_if_static();
  const auto parsed = config::parse_options(argc, argv);
  if (const int* exit_code = std::get_if<int>(&parsed)) return *exit_code;
  const auto& options = std::get<config::Options>(parsed);
  if (options.check) return check::run(options);
  prefer_short_time_slices();
  const int exit_code = app::run(options, {argv + 1, argv + argc});
  log::flush();
  return exit_code;
}
