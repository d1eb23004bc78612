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
constexpr std::size_t kMaxPooledSlabBytes = kMiB;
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

  void open() {
    thread_local Closer closer;
    is_open_ = true;
  }

  // What to allocate for `size` bytes, so that the slab can be used again.
  std::size_t capacity_for(std::size_t size) const {
    const bool may_keep = is_open_ && size <= kMaxPooledSlabBytes && !memory::is_short();
    return may_keep ? std::bit_ceil(std::max(size, kMinSlabBytes)) : size;
  }

  // Null if there is none.
  Slab* take_spare(std::size_t capacity) {
    if (!is_pooled_size(capacity)) return nullptr;
    Slab*& list = free_[std::countr_zero(capacity)];
    if (list == nullptr) return nullptr;
    held_bytes_ -= capacity;
    list->users.store(1, std::memory_order_relaxed);
    return std::exchange(list, list->next_free);
  }

  void give(Slab* slab) {
    const bool may_keep = is_open_ && is_pooled_size(slab->capacity) && !slab->pages &&
                          held_bytes_ + slab->capacity <= max_held_bytes();
    if (!may_keep) {
      destroy(slab);
      return;
    }
    held_bytes_ += slab->capacity;
    slab->next_free = std::exchange(free_[std::countr_zero(slab->capacity)], slab);
  }

 private:
  struct Closer {
    ~Closer() { local().close(); }
  };

  static bool is_pooled_size(std::size_t capacity) {
    return capacity <= kMaxPooledSlabBytes && std::has_single_bit(capacity);
  }

  static std::size_t max_held_bytes() {
    return std::min(kMaxPoolBytes, memory::cache_size().bytes / 2);
  }

  void close() {
    is_open_ = false;
    for (Slab*& list : free_) {
      while (list != nullptr) destroy(std::exchange(list, list->next_free));
    }
    held_bytes_ = 0;
  }

  static void destroy(Slab* slab) {
    void* const allocation = slab->allocation;
    slab->~Slab();
    ::operator delete(allocation);
  }

  std::array<Slab*, 32> free_{};
  std::size_t held_bytes_ = 0;
  bool is_open_ = false;
};

void SharedBytes::keep_spares() { Pool::local().open(); }

// glibc's aligned allocations cannot reuse each other's holes, and made the heap several times as
// large. So room for the alignment is asked for, with an ordinary allocation.
std::size_t SharedBytes::Slab::allocation_size(std::size_t capacity) {
  return alignof(Slab) + sizeof(Slab) + capacity;
}

SharedBytes::Slab* SharedBytes::Slab::make(void* allocation, std::size_t capacity,
                                           memory::Charge charge) {
  void* place = allocation;
  std::size_t room = allocation_size(0);
  std::align(alignof(Slab), sizeof(Slab), place, room);
  return new (place)
      Slab{.capacity = capacity, .allocation = allocation, .charge = std::move(charge)};
}

SharedBytes SharedBytes::allocate(std::size_t size) {
  const std::size_t capacity = Pool::local().capacity_for(size);
  if (Slab* spare = Pool::local().take_spare(capacity)) return {spare, size};
  void* allocation = ::operator new(Slab::allocation_size(capacity));
  return {Slab::make(allocation, capacity, memory::Charge({capacity})), size};
}

std::optional<SharedBytes> SharedBytes::try_allocate(std::size_t size) {
  const std::size_t capacity = Pool::local().capacity_for(size);
  if (Slab* spare = Pool::local().take_spare(capacity)) return SharedBytes(spare, size);
  auto charge = memory::Charge::within(memory::budget(), {capacity});
  if (!charge) return std::nullopt;
  void* allocation = ::operator new(Slab::allocation_size(capacity), std::nothrow);
  if (allocation == nullptr) {
    charge.reset();  // what was refused is not in use
    memory::record_refusal();
    return std::nullopt;
  }
  return SharedBytes(Slab::make(allocation, capacity, std::move(*charge)), size);
}

SharedBytes SharedBytes::in_new_pages(std::string_view bytes, std::shared_ptr<const void> pages) {
  SharedBytes shared(Slab::make(::operator new(Slab::allocation_size(0)), bytes.size(), {}), 0);
  shared.slab_->pages = std::move(pages);
  shared.view_ = bytes;
  return shared;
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
