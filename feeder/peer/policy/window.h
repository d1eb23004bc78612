// How many articles one connection may have in progress.
//
// A window that is too small leaves a long link idle while we wait for replies. One that is too
// large gains nothing: the extra offers only wait in socket buffers, and each fresh article must
// wait behind them. So the window is fitted to the link by watching the round trip.
//
// One offer in each round is timed, and compared with the fastest round so far:
//
// - If it was about as fast, and the window was full, the link has capacity to spare. The window
//   grows fourfold.
// - If it took more than the target, which is twice the fastest round plus 20 ms, offers are
//   waiting somewhere. The window shrinks to the number that the peer answers in the target time,
//   but by no more than half.
// - In between, a window that was full moves up towards that number, but no more than doubles.
//
// The time that wanted articles wait for our own socket counts as delay too. Otherwise CHECKs could
// keep a wide window open while the articles behind them could not keep up.
#pragma once

#include <cstddef>

#include "common/clock.h"
#include "common/size.h"

namespace ringfeed::peer {

class Window {
 public:
  struct Round {
    Duration took{};          // for the timed offer
    Duration blocked{};       // the longest that wanted articles waited for the link
    std::size_t answers = 0;  // that came during the round
    bool was_full = false;    // the window limited the offers at some point
    ByteSize typical_article;
    Duration ours{};  // how much of either time our thread may have spent on other peers
  };

  std::size_t size() const { return size_; }
  Duration round_trip() const { return smoothed_; }

  // With `fixed`, as for max-queue-size, the window is `max_size` except just after a restart().
  void configure(std::size_t max_size, bool fixed);

  // For after a lost connection. With one article in progress, the next loss shows which article
  // caused it, if any did.
  void restart() { size_ = 1; }

  void finish(const Round& round);

 private:
  std::size_t size_ = 32;
  std::size_t max_size_ = 0;
  bool fixed_ = false;
  Duration fastest_ = Duration::max();
  Duration smoothed_{};
};

}  // namespace ringfeed::peer
