#include "common/bytes.h"

#include <algorithm>
#include <array>
#include <bit>
#include <new>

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

// A thread's spare slabs by power of two. Last in is first out, as that one is still in cache.
class SharedBytes::Pool {
 public:
  static Pool& local() {
    thread_local Pool pool;
    return pool;
  }

  ~Pool() {
    for (Slab*& list : free_) {
      while (list != nullptr) destroy(std::exchange(list, list->next_free));
    }
    // Views that outlive the thread's pool are freed directly.
    *static_cast<volatile std::size_t*>(&held_bytes_) = kMaxPoolBytes;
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
    if (slab->capacity > kMaxPooledSlabBytes || held_bytes_ + slab->capacity > kMaxPoolBytes) {
      return destroy(slab);
    }
    held_bytes_ += slab->capacity;
    slab->next_free = std::exchange(free_[std::countr_zero(slab->capacity)], slab);
  }

 private:
  static void destroy(Slab* slab) { ::operator delete(slab, std::align_val_t(alignof(Slab))); }

  std::array<Slab*, 32> free_{};
  std::size_t held_bytes_ = 0;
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

void SharedBytes::recycle(Slab* slab) { Pool::local().give(slab); }

}  // namespace ringfeed
