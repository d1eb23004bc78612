// A file or journal being read. Its position is saved with the lines it gave, and its bytes are
// let go only once those lines are durable.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/clock.h"
#include "common/fd.h"
#include "common/log.h"
#include "feeder/input/destination.h"
#include "feeder/input/lines/origin.h"
#include "feeder/input/lines/scanner.h"

namespace ringfeed::input {

// How long a failed read, listing or removal rests, and how often what cannot wake us is checked.
inline constexpr Duration kRetryPause = 1s;

class Source {
 public:
  virtual ~Source() = default;

  const Origin& origin() const { return origin_; }
  const std::string& note_key() const { return note_key_; }

  // Starts from the saved position; `note` is empty for a source never read before.
  Result<> resume(std::string_view note);

  Instant due() const { return finished_ ? kNever : due_; }
  void wake() { due_ = {}; }

  // Has more to give without its writer doing anything.
  bool behind() const { return !finished_ && (due_ == Instant{} || closing_); }
  bool finished() const { return finished_; }
  bool unreadable() const { return unreadable_; }

  // Reads one piece, and says whether there is anything to publish. `buffer` has kWidestWindow.
  bool pump(Scanner& scanner, Destination& destination, std::span<char> buffer, Instant now);
  void published(Mark mark);

  // Frees what is durable. True once nothing is left of the source.
  bool collect(const Destination& destination, std::vector<Fd>& remains, Instant now);
  bool awaits_commit() const { return finished_ || has_surplus(position_.offset); }

 protected:
  Source(Origin origin, std::string note_key)
      : origin_(std::move(origin)), note_key_(std::move(note_key)) {}

  struct Outlook {
    bool complete = false;            // nothing more will be written
    Instant again = kNever;           // when to look again unprompted
    bool closing = false;             // it is expected to be complete by then
    bool last_line_is_whole = false;  // even with no line end, and though not complete
  };

  // Comes before each read, and may move the position.
  virtual Outlook look(Position& position, Instant now) = 0;
  virtual Result<std::size_t> read(std::uint64_t offset, std::span<char> into) = 0;
  virtual Result<> remove(std::vector<Fd>& remains) = 0;

  // Chooses where to start. `position` is the saved one if `saved`.
  virtual Result<> start(Position& position, bool saved) = 0;

  // Saved with a position, which counts only while this stays the same.
  virtual std::uint64_t fingerprint(std::uint64_t offset);

  // For a source that can give up its front.
  virtual bool has_surplus(std::uint64_t /*offset*/) const { return false; }
  virtual Result<> release(std::uint64_t /*offset*/, std::vector<Fd>& /*remains*/) { return {}; }

 private:
  struct Published {
    Mark mark{};
    std::uint64_t offset = 0;
  };

  void report(std::string_view verb, const Error& error, Instant now);

  Origin origin_;
  std::string note_key_;
  Position position_;
  Instant due_{};
  bool closing_ = false;
  bool finished_ = false;
  bool unreadable_ = false;
  bool unpublished_ = false;
  Published latest_;
  Published awaited_;  // held back, since under load the latest is never durable yet
  Instant collect_after_{};
  log::Throttle complaints_;
};

}  // namespace ringfeed::input
