// Counts the calls of the allocator. Only one file of a test program may include this.
#pragma once

#include <cstdlib>
#include <new>

namespace ringfeed::testing {
inline thread_local std::size_t allocations = 0;
}  // namespace ringfeed::testing

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,misc-definitions-in-headers)
#ifdef RINGFEED_SANITIZED

// The sanitizers bring their own operator new. GCC has no header for its hooks.
extern "C" int __sanitizer_install_malloc_and_free_hooks(void (*on_malloc)(const volatile void*,
                                                                           std::size_t),
                                                         void (*on_free)(const volatile void*));

inline const int kAllocationHooks = __sanitizer_install_malloc_and_free_hooks(
    [](const volatile void*, std::size_t) { ++ringfeed::testing::allocations; },
    [](const volatile void*) {});

#else

void* operator new(std::size_t size) {
  ++ringfeed::testing::allocations;
  void* memory = std::malloc(size);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

#endif
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,misc-definitions-in-headers)
