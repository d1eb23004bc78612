// Bounds the memory that the whole process uses for articles and for bytes on their way to peers.
//
// All such memory is charged to one budget. Nobody ever waits for it, so slow peers cannot starve a
// healthy one by holding it. Instead, sending gets less efficient as the budget fills:
//
//   - Up to three quarters, large articles are read into new pages (common/new_pages.h).
//   - Up to the budget, they are read whole into ordinary memory. One that does not fit is left in
//     its file and sent in pieces (feeder/spool/long_body.h).
//   - Past the budget memory *is short*. Nothing is cached, and a connection reads only when it has
//     sent all that it had, and then about one share() at a time.
//
// A connection can then hold eight shares at most, which for all of them is half the budget. Reads
// that were under way when memory became short can add another half. So the bound is twice the
// budget, for as long as a share is above its least size.
//
// A batch costs much the same whatever its size, so batches of one share would starve their peer. A
// connection that sends batches therefore counts as several, and may collect batch_share().
//
// Any thread may use all of this.
#pragma once

#include <cstddef>
#include <optional>
#include <utility>

#include "common/clock.h"
#include "common/size.h"

namespace ringfeed::memory {

// 128 MiB, or an eighth of the least limit that the machine, the process's control groups or its
// resource limits set. It reads files.
ByteSize budget_for_this_process();

inline constexpr std::size_t kBatchConnectionWeight = 8;

ByteSize budget();
void set_budget(ByteSize budget);
// How many threads and connections the budget is shared among.
void set_users(std::size_t threads, std::size_t connections);
// The system has refused memory that the budget allowed, so the budget is cut to half of what is in
// use. restore_budget_if_due() undoes that ten minutes later.
void record_refusal();
void restore_budget_if_due(Instant now);

ByteSize in_use();
inline bool is_short() { return in_use() >= budget(); }

// What a connection may always read at once.
ByteSize share();
inline ByteSize batch_share() { return {4 * kBatchConnectionWeight * share().bytes}; }
// How much of a long text to read, encrypt or write at once.
ByteSize piece_size();
// What one thread may keep in case it is wanted again.
ByteSize cache_size();

// Counts as in use for as long as it lives.
class Charge {
 public:
  Charge() = default;
  explicit Charge(ByteSize size);
  Charge(Charge&& other) noexcept : size_(std::exchange(other.size_, {})) {}
  Charge& operator=(Charge other) noexcept {
    std::swap(size_, other.size_);
    return *this;
  }
  ~Charge();

  // Nothing if that would bring what is in use above `ceiling`.
  static std::optional<Charge> within(ByteSize ceiling, ByteSize size);

 private:
  ByteSize size_;
};

}  // namespace ringfeed::memory
