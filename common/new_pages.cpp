#include "common/new_pages.h"

#include <sys/mman.h>
#include <sys/prctl.h>

#include <cstdint>
#include <vector>

#include "common/fd.h"
#include "common/log.h"
#include "common/memory_budget.h"
#include "common/splicer.h"
#include "common/text.h"

namespace ringfeed {
namespace {

constexpr std::size_t kHugePageBytes = 2 * kMiB;
constexpr std::size_t kMappedBytes = 8 * kHugePageBytes;

std::size_t round_up(std::size_t size, std::size_t unit) { return (size + unit - 1) / unit * unit; }

Result<> check_huge_pages() {
  const std::string folder = "/sys/kernel/mm/transparent_hugepage/";
  const auto mode = read_file(folder + "enabled", {kKiB});
  if (!mode) return mode.error();
  if (mode->find("[never]") != std::string::npos || ::prctl(PR_GET_THP_DISABLE, 0, 0, 0, 0) == 1) {
    return Error{"transparent huge pages are turned off"};
  }
  const auto size = read_file(folder + "hpage_pmd_size", {kKiB});
  if (!size) return size.error();
  if (parse_integer<std::size_t>(trim(*size)) != kHugePageBytes) {
    return Error{"this system's huge pages are not of 2 MiB"};
  }
  return {};
}

bool system_allows_zero_copy() {
  static const bool is_allowed = [] {
    Result<> allowed = check_huge_pages();
    if (allowed) allowed = Splicer::check_allowed();
    // The word "opened" makes innreport know the line.
    if (!allowed) {
      log::notice("ME zero-copy is off, and large articles are copied: {}; no pipe is opened here",
                  allowed.error().message);
    }
    return static_cast<bool>(allowed);
  }();
  return is_allowed;
}

}  // namespace

struct NewPages::HugePage {
  explicit HugePage(char* place) : start(place) {}
  HugePage(const HugePage&) = delete;
  ~HugePage() { ::munmap(start, kHugePageBytes); }

  char* const start;
  std::optional<memory::Charge> charge;  // from its first use
};

std::optional<SharedBytes> NewPages::allocate(std::size_t size) {
  RINGFEED_ASSERT(size > 0 && size <= kMappedBytes);
  if (!system_allows_zero_copy()) return std::nullopt;
  if (used_bytes_ + size > unused_.size() * kHugePageBytes && !map_more()) return std::nullopt;

  const std::size_t end = round_up(used_bytes_ + size, ::getpagesize());
  auto pages = std::make_shared<std::vector<std::shared_ptr<HugePage>>>(
      unused_.begin(), unused_.begin() + round_up(end, kHugePageBytes) / kHugePageBytes);
  for (const auto& page : *pages) {
    if (page->charge) continue;
    page->charge = memory::Charge::within({memory::budget().bytes / 4 * 3}, {kHugePageBytes});
    if (!page->charge) return std::nullopt;
  }
  char* const start = unused_.front()->start + used_bytes_;
  unused_.erase(unused_.begin(), unused_.begin() + end / kHugePageBytes);
  used_bytes_ = end % kHugePageBytes;
  return SharedBytes::in_new_pages({start, size}, std::move(pages));
}

// Replaces the unused pages. A page takes no memory until it is written.
bool NewPages::map_more() {
  unused_.clear();
  used_bytes_ = 0;
  // One more page is mapped, so that the others can be aligned.
  void* const mapped = ::mmap(nullptr, kMappedBytes + kHugePageBytes, PROT_READ | PROT_WRITE,
                              MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) return false;
  const auto address = reinterpret_cast<std::uintptr_t>(mapped);
  const std::size_t lead = round_up(address, kHugePageBytes) - address;
  char* const start = static_cast<char*>(mapped) + lead;
  if (lead > 0) ::munmap(mapped, lead);
  ::munmap(start + kMappedBytes, kHugePageBytes - lead);
  ::madvise(start, kMappedBytes, MADV_HUGEPAGE);
  for (std::size_t at = 0; at < kMappedBytes; at += kHugePageBytes) {
    unused_.push_back(std::make_shared<HugePage>(start + at));
  }
  return true;
}

}  // namespace ringfeed
