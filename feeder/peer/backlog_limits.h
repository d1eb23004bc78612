// Which of a peer's articles the operator's limits drop: backlog-limit, max-age and no-backlog.
#pragma once

#include <optional>
#include <string_view>

#include "feeder/config/settings.h"
#include "feeder/queue/block.h"

namespace ringfeed::peer {

class BacklogLimits {
 public:
  struct Expiry {
    Instant time = kNever;
    std::string_view reason;
  };

  // `size` is that of the stored backlog, if it has been measured.
  explicit BacklogLimits(std::optional<ByteSize> size) : size_(size) {}

  void add(const queue::Block& block, queue::Bitmap slots);
  // For each article that has its outcome.
  void remove(const queue::Entry& entry);
  // Damaged entries leave without their size being known.
  void note_empty();

  // no-backlog drops only what `is_backlog`: an article that the peer has had its chance to take.
  static Expiry expiry(const config::PeerSettings& settings, const queue::Entry& entry,
                       bool is_backlog);

  // A trim starts above the high-water mark, and lasts until the backlog is within its limit.
  void start_trim_if_due(const config::PeerSettings& settings);
  bool must_trim(const config::PeerSettings& settings) const {
    return trimming_from_ && settings.backlog_limit.bytes > 0 && *size_ > settings.backlog_limit;
  }
  void end_trim(const config::PeerSettings& settings);

 private:
  std::optional<ByteSize> size_;  // of every article with no outcome, whatever its state
  std::optional<ByteSize> trimming_from_;
};

}  // namespace ringfeed::peer
