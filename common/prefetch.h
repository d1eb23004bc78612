// Asks the processor to fetch an object that is about to be used.
//
// On a live feed a thread sleeps between articles, and wakes with nothing in the processor's
// caches. A peer's state lies in some fifty cache lines, and to miss them one after another takes
// longer than the work itself. So the classes that an offer passes through have a prefetch(), which
// asks for all their lines at once. It changes nothing but the speed.
#pragma once

#include <cstddef>

namespace ringfeed {

template <class T>
void prefetch_object(const T& object) {
  constexpr std::size_t kCacheLine = 64;
  const auto* bytes = reinterpret_cast<const char*>(&object);
  for (std::size_t at = 0; at < sizeof(T); at += kCacheLine) __builtin_prefetch(bytes + at);
  __builtin_prefetch(bytes + sizeof(T) - 1);
}

}  // namespace ringfeed
