#include "common/memory_budget.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>

#include "common/fd.h"
#include "common/log.h"
#include "common/text.h"

namespace ringfeed::memory {
namespace {

constexpr std::uint64_t kMaxBudget = 128 * kMiB;
constexpr std::uint64_t kMinShare = 16 * kKiB;
constexpr std::uint64_t kMaxPiece = 256 * kKiB;
constexpr Duration kCutTime = 10min;

std::atomic<std::uint64_t> full_budget_bytes{kMaxBudget};
std::atomic<std::uint64_t> budget_bytes{kMaxBudget};
std::atomic<Instant> cut_until{kNever};
std::atomic<std::uint64_t> used_bytes{0};
std::atomic<std::size_t> thread_count{1};
std::atomic<std::size_t> connection_count{1};

std::string small_file_text(const std::string& path) {
  auto text = read_file(path, {64 * kKiB});
  return text ? std::move(*text) : std::string();
}

// The least limit of our control group and those above it, in either version of the hierarchy.
std::uint64_t control_group_limit() {
  std::uint64_t least = UINT64_MAX;
  const std::string groups = small_file_text("/proc/self/cgroup");
  for (std::string_view rest = groups; !rest.empty();) {
    std::string_view group = take_until(rest, '\n');
    take_until(group, ':');
    const std::string_view controller = take_until(group, ':');
    if (!controller.empty() && controller != "memory") continue;
    const char* file = controller.empty() ? "memory.max" : "memory.limit_in_bytes";
    for (;; group = group.substr(0, group.rfind('/'))) {
      const std::string limit =
          small_file_text(fmt::format("/sys/fs/cgroup/{}{}/{}", controller, group, file));
      least = std::min(least, parse_integer<std::uint64_t>(trim(limit)).value_or(least));
      if (!group.starts_with('/')) break;
    }
  }
  return least;
}

}  // namespace

ByteSize budget_for_this_process() {
  std::uint64_t least =
      std::min<std::uint64_t>(control_group_limit(), ::sysconf(_SC_PHYS_PAGES) * ::getpagesize());
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (::getrlimit(resource, &limit) == 0) least = std::min<std::uint64_t>(least, limit.rlim_cur);
  }
  return {std::min(kMaxBudget, least / 8)};
}

ByteSize budget() { return {budget_bytes.load(std::memory_order_relaxed)}; }
ByteSize in_use() { return {used_bytes.load(std::memory_order_relaxed)}; }
void set_budget(ByteSize budget) { budget_bytes = full_budget_bytes = budget.bytes; }

void set_users(std::size_t threads, std::size_t connections) {
  thread_count = std::max<std::size_t>(threads, 1);
  connection_count = std::max<std::size_t>(connections, 1);
}

void record_refusal() {
  if (is_short()) return;
  budget_bytes = in_use().bytes / 2;
  cut_until = clock_now() + kCutTime;
  log::warning(
      "ME the system has refused memory, so for ten minutes articles get {} KiB, and cost more CPU",
      budget().bytes / kKiB);
}

void restore_budget_if_due(Instant now) {
  if (now < cut_until.load(std::memory_order_relaxed)) return;
  cut_until = kNever;
  budget_bytes = full_budget_bytes.load();
}

ByteSize share() {
  return {std::clamp(budget().bytes / 16 / connection_count, kMinShare, kMaxPiece)};
}

ByteSize piece_size() {
  return is_short() ? share() : ByteSize{std::clamp(budget().bytes / 512, kMinShare, kMaxPiece)};
}

ByteSize cache_size() { return {is_short() ? 0 : budget().bytes / 4 / thread_count}; }

Charge::Charge(ByteSize size) : size_(size) { used_bytes += size.bytes; }

Charge::~Charge() {
  if (size_.bytes > 0) used_bytes -= size_.bytes;
}

std::optional<Charge> Charge::within(ByteSize ceiling, ByteSize size) {
  Charge charge(size);
  if (in_use() > ceiling) return std::nullopt;
  return charge;
}

}  // namespace ringfeed::memory
