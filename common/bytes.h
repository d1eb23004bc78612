// Reference-counted memory, so that an article that was read once can go to many sockets with no
// further copy.
//
// The memory comes in slabs, which are charged to the memory budget (memory_budget.h). When the
// last view of a slab goes on a thread that has called keep_spares(), the slab joins that thread's
// bounded pool, so a steady flow makes no calls to the allocator.
//
// Copies of a SharedBytes may be used and destroyed on different threads. As with std::shared_ptr,
// a single object must not be changed by one thread while another uses it.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>

#include "common/memory_budget.h"

namespace ringfeed {

// A view that keeps its slab alive.
class SharedBytes {
 public:
  SharedBytes() = default;
  SharedBytes(const SharedBytes& other) : slab_(other.slab_), view_(other.view_) {
    if (slab_ != nullptr) slab_->users.fetch_add(1, std::memory_order_relaxed);
  }
  SharedBytes(SharedBytes&& other) noexcept
      : slab_(std::exchange(other.slab_, nullptr)), view_(std::exchange(other.view_, {})) {}
  SharedBytes& operator=(SharedBytes other) noexcept {
    std::swap(slab_, other.slab_);
    std::swap(view_, other.view_);
    return *this;
  }
  ~SharedBytes() {
    if (slab_ != nullptr && slab_->users.fetch_sub(1, std::memory_order_acq_rel) == 1) {
      recycle(slab_);
    }
  }

  // Uninitialised memory, to be filled through writable() before anyone else reads it.
  static SharedBytes allocate(std::size_t size);
  // The same, or nothing if the memory budget or the system has no room for it.
  static std::optional<SharedBytes> try_allocate(std::size_t size);
  // Only for NewPages. `pages` keeps the bytes mapped.
  static SharedBytes in_new_pages(std::string_view bytes, std::shared_ptr<const void> pages);
  static SharedBytes copy_of(std::string_view text);
  static SharedBytes join(std::initializer_list<std::string_view> parts);

  static void keep_spares();

  std::string_view view() const { return view_; }
  char* writable() const { return const_cast<char*>(view_.data()); }
  std::size_t size() const { return view_.size(); }
  bool empty() const { return view_.empty(); }

  // Whether a socket may be given the very pages; see new_pages.h.
  bool is_in_new_pages() const { return slab_ != nullptr && slab_->pages != nullptr; }

  // How much memory this view keeps alive.
  std::size_t footprint() const { return slab_ != nullptr ? slab_->capacity : 0; }
  // Identifies the slab: views that share one give the same pointer.
  const void* allocation() const { return slab_; }

  SharedBytes slice(std::size_t offset, std::size_t length) const {
    SharedBytes part(*this);
    part.view_ = view_.substr(offset, length);
    return part;
  }
  void remove_prefix(std::size_t count) { view_.remove_prefix(count); }

  // Grows the view over bytes that follow it in the same allocation.
  void extend(std::size_t count) { view_ = {view_.data(), view_.size() + count}; }

 private:
  // The header of an allocation. Its `capacity` bytes follow directly, unless it has `pages`.
  struct alignas(64) Slab {
    static std::size_t allocation_size(std::size_t capacity);
    static Slab* make(void* allocation, std::size_t capacity, memory::Charge charge);

    std::atomic<std::uint32_t> users{1};
    std::size_t capacity = 0;
    Slab* next_free = nullptr;
    void* allocation = nullptr;
    memory::Charge charge;
    std::shared_ptr<const void> pages;
  };
  class Pool;

  SharedBytes(Slab* slab, std::size_t size)
      : slab_(slab), view_(reinterpret_cast<char*>(slab + 1), size) {}
  static void recycle(Slab* slab);

  Slab* slab_ = nullptr;
  std::string_view view_;
};

}  // namespace ringfeed
