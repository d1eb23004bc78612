#include "common/bytes.h"

#include <algorithm>
#include <array>
#include <bit>
#include <new>
#include <type_traits>

#include "common/size.h"

namespace ringfeed {
namespace {

constexpr std::size_t kMinSlabBytes = kKiB;
#ifdef RINGFEED_SANITIZED
constexpr std::size_t kMaxPooledSlabBytes = 0;  // reuse would hide stale views from the sanitizer
#else
constexpr std::size_t kMaxPooledSlabBytes = kMiB;
#endif
constexpr std::size_t kMaxPoolBytes = 8 * kMiB;

}  // namespace

// One thread's spare slabs, in a list for each power of two. The slab that was given last is taken
// first, since it is the likeliest to be in the processor's cache.
//
// A SharedBytes in a static or thread-local object can be destroyed late in its thread's exit, and
// must still find a pool to give its slab to. So the pool has no destructor, and stays valid for as
// long as the thread runs. A separate Closer frees the spare slabs at exit, and any slab that is
// given after that is freed at once.
class SharedBytes::Pool {
 public:
  static Pool& local() {
    static_assert(std::is_trivially_destructible_v<Pool>);
    thread_local constinit Pool pool;
    return pool;
  }

  Slab* take(std::size_t size) {
    if (size <= kMaxPooledSlabBytes) {
      size = std::bit_ceil(std::max(size, kMinSlabBytes));
      if (Slab*& list = free_[std::countr_zero(size)]; list != nullptr) {
        held_bytes_ -= size;
        list->users.store(1, std::memory_order_relaxed);
        return std::exchange(list, list->next_free);
      }
    }
    auto* slab = new (::operator new(sizeof(Slab) + size, std::align_val_t(alignof(Slab)))) Slab;
    slab->capacity = size;
    return slab;
  }

  void give(Slab* slab) {
    if (is_closed_ || slab->capacity > kMaxPooledSlabBytes ||
        held_bytes_ + slab->capacity > kMaxPoolBytes) {
      destroy(slab);
      return;
    }
    thread_local Closer closer;
    held_bytes_ += slab->capacity;
    slab->next_free = std::exchange(free_[std::countr_zero(slab->capacity)], slab);
  }

 private:
  struct Closer {
    ~Closer() { local().close(); }
  };

  void close() {
    is_closed_ = true;
    for (Slab*& list : free_) {
      while (list != nullptr) destroy(std::exchange(list, list->next_free));
    }
    held_bytes_ = 0;
  }

  static void destroy(Slab* slab) { ::operator delete(slab, std::align_val_t(alignof(Slab))); }

  std::array<Slab*, 32> free_{};
  std::size_t held_bytes_ = 0;
  bool is_closed_ = false;
};

SharedBytes SharedBytes::allocate(std::size_t size) {
  SharedBytes bytes;
  bytes.slab_ = Pool::local().take(size);
  bytes.view_ = {reinterpret_cast<char*>(bytes.slab_ + 1), size};
  return bytes;
}

SharedBytes SharedBytes::copy_of(std::string_view text) {
  SharedBytes bytes = allocate(text.size());
  text.copy(bytes.writable(), text.size());
  return bytes;
}

SharedBytes SharedBytes::join(std::initializer_list<std::string_view> parts) {
  std::size_t size = 0;
  for (const std::string_view part : parts) size += part.size();
  SharedBytes whole = allocate(size);
  char* out = whole.writable();
  for (const std::string_view part : parts) out = std::copy(part.begin(), part.end(), out);
  return whole;
}

void SharedBytes::recycle(Slab* slab) { Pool::local().give(slab); }

}  // namespace ringfeed
