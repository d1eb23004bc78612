// An event loop's record of each socket and watched descriptor, and the table that owns the
// records.
//
// The kernel may still be using a socket and its outbox after the owner has destroyed its Stream.
// So the record belongs to the loop, and stays until the owner has released it and the kernel has
// finished with it. Only Reactor and its backends use these, on the loop's thread.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "common/io/event_loop.h"

namespace ringfeed::io {

// How the kernel's events name a record. The low 32 bits are an index into the table. The next 24
// count how often that slot has been used, so that a late event never reaches the slot's next
// record. The top byte is zero, and free for a backend's use.
enum class DescriptorId : std::uint64_t {};

struct Descriptor {
  enum class State : std::uint8_t {
    watching,    // a descriptor that the loop does not own, from EventLoop::watch()
    connecting,  // a socket whose connect has not finished
    open,        // a connected socket
    ended,       // closed, failed or released; its owner gets no more events
  };

  bool has_bytes_to_send() const {
    return state == State::open && flushing && !sending && error == 0 && !outbox->empty();
  }

  DescriptorId id{};
  int fd = -1;
  int error = 0;  // from a connect or a send, held until all input has been delivered
  State state{};
  bool released = false;        // its owner has destroyed the Stream or Registration
  bool dirty = false;           // Reactor::update() will look at it at the start of the next pass
  bool flushing = false;        // from flush() until the outbox is empty
  bool sending = false;         // a send is in flight, or waits for room
  bool unacknowledged = false;  // bytes have come since the last update
  std::uint32_t armed = 0;      // what the kernel has been asked for, in the backend's own terms

  // Only for a socket.
  Fd socket;  // owns `fd`
  StreamEvents* events = nullptr;
  std::shared_ptr<Outbox> outbox;
  std::uint64_t bytes_sent = 0;  // taken by the kernel, from every outbox it has had
  msghdr message{};

  // Only for a watch.
  std::function<void()> ready;
};

// A record keeps its address from add() until erase().
class DescriptorTable {
 public:
  Descriptor& add() {
    if (free_indexes_.empty()) {
      free_indexes_.push_back(slots_.size());
      slots_.emplace_back();
    }
    const std::uint32_t index = free_indexes_.back();
    free_indexes_.pop_back();
    TableSlot& slot = slots_[index];
    slot.generation = (slot.generation + 1) & kGenerationMask;
    slot.descriptor = std::make_unique<Descriptor>();
    slot.descriptor->id = DescriptorId{std::uint64_t{slot.generation} << 32 | index};
    return *slot.descriptor;
  }

  // Null if the record has been erased.
  Descriptor* find(DescriptorId id) const {
    Descriptor* descriptor = slots_[index_of(id)].descriptor.get();
    return descriptor != nullptr && descriptor->id == id ? descriptor : nullptr;
  }

  void erase(DescriptorId id) {
    free_indexes_.push_back(index_of(id));
    slots_[index_of(id)].descriptor.reset();
  }

  bool empty() const { return free_indexes_.size() == slots_.size(); }

 private:
  static constexpr std::uint32_t kGenerationMask = 0xffffff;
  static std::uint32_t index_of(DescriptorId id) { return static_cast<std::uint32_t>(id); }

  struct TableSlot {
    std::unique_ptr<Descriptor> descriptor;
    std::uint32_t generation = 0;
  };
  std::vector<TableSlot> slots_;
  std::vector<std::uint32_t> free_indexes_;
};

}  // namespace ringfeed::io
