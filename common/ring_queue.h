// A first-in, first-out queue that, unlike std::deque, stops allocating once it has grown.
//
// It is not thread-safe, and does not check that an element exists. Adding may move the elements.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

namespace ringfeed {

template <class T>
class RingQueue {
 public:
  bool empty() const { return size_ == 0; }
  std::size_t size() const { return size_; }
  T& operator[](std::size_t index) { return slots_[(head_ + index) & mask_]; }
  const T& operator[](std::size_t index) const { return slots_[(head_ + index) & mask_]; }
  T& front() { return slots_[head_]; }
  const T& front() const { return slots_[head_]; }
  T& back() { return (*this)[size_ - 1]; }

  void push_back(T value) { push_back() = std::move(value); }

  // Adds an element for the caller to fill in, which for a large T is quicker than building one to
  // be copied. The element may hold what an earlier one left, so every field must be set.
  T& push_back() {
    if (size_ == slots_.size()) grow();
    return (*this)[size_++];
  }

  T pop_front() {
    T value = std::move(front());
    head_ = (head_ + 1) & mask_;
    --size_;
    return value;
  }

  void clear() { *this = {}; }

 private:
  void grow() {
    std::vector<T> larger(slots_.empty() ? 8 : 2 * slots_.size());
    for (std::size_t i = 0; i < size_; ++i) larger[i] = std::move((*this)[i]);
    slots_ = std::move(larger);
    head_ = 0;
    mask_ = slots_.size() - 1;
  }

  std::vector<T> slots_;  // its size is 0 or a power of two
  std::size_t mask_ = 0;
  std::size_t head_ = 0;
  std::size_t size_ = 0;
};

}  // namespace ringfeed
