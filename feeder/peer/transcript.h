// The commands and replies of one peer, for `ringfeedctl debug`. It belongs to the peer's sender
// thread.
//
// Lines are kept only while somebody keeps asking for them, and only so many in a second, so that
// watching costs the feed nothing. The others are counted. Each line has a serial number, by which
// several readers can keep their places. The numbers start from the clock, so they go on rising
// when the peer or the feeder is started again.
#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "feeder/peer/cached_clock.h"

namespace ringfeed::peer {

struct TranscriptLine {
  Instant time{};
  std::string text;  // may quote the peer, raw
};

struct TranscriptPage {
  std::vector<TranscriptLine> lines;
  std::uint64_t next = 0;  // the serial number to ask for next
};

class Transcript {
 public:
  explicit Transcript(const CachedClock& clock)
      : clock_(clock), start_(clock.now().time_since_epoch().count()), first_(start_) {}

  // Whether to call add() for a line. If not, while somebody is reading, it counts as left out.
  bool wants_line() { return clock_.now() < kept_until_ && take_room(); }
  // `mark` is '>' for our line, '<' for the peer's, and '*' for an event.
  void add(std::uint32_t connection, char mark, std::string_view text);

  // The lines from number `from` on. With 0, only later lines are wanted.
  TranscriptPage read(std::uint64_t from);
  void forget_if_unread();

 private:
  [[gnu::cold]] bool take_room();
  void keep(std::string text);
  void keep_count_of_left_out();

  const CachedClock& clock_;
  const std::uint64_t start_;
  std::uint64_t first_;  // the number of lines_.front()
  std::deque<TranscriptLine> lines_;
  Instant kept_until_{};
  Instant second_ends_{};
  std::uint32_t room_ = 0;  // until then
  std::uint64_t left_out_ = 0;
};

}  // namespace ringfeed::peer
