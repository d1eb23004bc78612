#include "feeder/queue/clock.h"

#include <fmt/format.h>

#include "common/fd.h"
#include "common/text.h"

namespace ringfeed::queue {
namespace {

constexpr const char* kClockNote = "clock";

std::string read_boot_id() {
  const auto text = read_file("/proc/sys/kernel/random/boot_id", {kKiB});
  return text && !trim(*text).empty() ? std::string(trim(*text)) : "unknown";
}

}  // namespace

MachineTime MachineTime::now() {
  static const std::string boot = read_boot_id();
  return {boot, ringfeed::uptime(), wall_now()};
}

void save_clock(Notes& notes, Instant now, const MachineTime& machine) {
  notes[kClockNote] =
      fmt::format("{} {} {}", now.time_since_epoch().count(), machine.boot, machine.uptime.count());
}

ResumedClock resume_clock(const Notes& notes, const MachineTime& machine) {
  const auto note = notes.find(kClockNote);
  std::string_view fields = note != notes.end() ? std::string_view(note->second) : "";
  const auto noted = parse_integer<Duration::rep>(take_word(fields));
  const std::string_view boot = take_word(fields);
  const auto uptime = parse_integer<Duration::rep>(take_word(fields));
  if (!noted || !uptime) return {machine.wall};
  const bool has_rebooted = boot != machine.boot || Duration(*uptime) > machine.uptime;
  const Duration passed = machine.uptime - Duration(has_rebooted ? 0 : *uptime);
  return {Instant(Duration(*noted)) + passed, has_rebooted};
}

}  // namespace ringfeed::queue
