// The argument of openat2(). liburing either includes the kernel's definition or makes its own,
// according to the system that it was built on, so including the kernel's header too can clash.
#pragma once

#include <liburing.h>

#include <cstdint>

namespace ringfeed::spool {

// The kernel's RESOLVE_CACHED: fail with EAGAIN rather than wait for the disk.
inline constexpr std::uint64_t kResolveCached = 0x20;

}  // namespace ringfeed::spool
