// A loop's record of each socket and watched descriptor. A record outlives its owner's handle
// until the kernel has finished with it.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "common/io/event_loop.h"

namespace ringfeed::io {

// A slot's index and generation, so that a late event never reaches the slot's next owner.
// The top byte is zero, and free for a backend's use.
enum class ChannelId : std::uint64_t {};

struct Channel {
  enum class State : std::uint8_t { watching, connecting, open, ended };

  bool has_bytes_to_send() const {
    return state == State::open && flushing && !sending && error == 0 && !outbox->empty();
  }

  ChannelId id{};
  int fd = -1;
  int error = 0;  // from a connect or a send, held until all input has been delivered
  State state{};
  bool released = false;  // its owner has let go
  bool listed = false;    // to be tended at the start of the next turn
  bool flushing = false;
  bool sending = false;  // a send is in flight, or waits for room
  bool unacknowledged = false;
  std::uint32_t armed = 0;  // what the kernel has been asked for, in the backend's own terms

  Fd socket;
  StreamEvents* events = nullptr;
  std::shared_ptr<Outbox> outbox;
  std::uint64_t bytes_sent = 0;  // taken by the kernel, from every outbox it has had
  msghdr message{};

  std::function<void()> ready;
};

class ChannelTable {
 public:
  Channel& add() {
    if (vacant_.empty()) {
      vacant_.push_back(slots_.size());
      slots_.emplace_back();
    }
    const std::uint32_t index = vacant_.back();
    vacant_.pop_back();
    Slot& slot = slots_[index];
    slot.generation = (slot.generation + 1) & kGenerationMask;
    slot.channel = std::make_unique<Channel>();
    slot.channel->id = ChannelId{std::uint64_t{slot.generation} << 32 | index};
    return *slot.channel;
  }

  Channel* find(ChannelId id) const {
    Channel* channel = slots_[index_of(id)].channel.get();
    return channel != nullptr && channel->id == id ? channel : nullptr;
  }

  void erase(ChannelId id) {
    vacant_.push_back(index_of(id));
    slots_[index_of(id)].channel.reset();
  }

  bool empty() const { return vacant_.size() == slots_.size(); }

 private:
  static constexpr std::uint32_t kGenerationMask = 0xffffff;
  static std::uint32_t index_of(ChannelId id) { return static_cast<std::uint32_t>(id); }

  struct Slot {
    std::unique_ptr<Channel> channel;
    std::uint32_t generation = 0;
  };
  std::vector<Slot> slots_;
  std::vector<std::uint32_t> vacant_;
};

}  // namespace ringfeed::io
