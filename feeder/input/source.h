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
#include "feeder/input/line_sink.h"
#include "feeder/input/lines/scanner.h"
#include "feeder/input/lines/source_info.h"

namespace ringfeed::input {

// How long a failed read, listing or removal rests, and how often what cannot wake us is checked.
inline constexpr Duration kRetryPause = 1s;

class Source {
 public:
  virtual ~Source() = default;

  const SourceInfo& info() const { return info_; }
  const std::string& note_key() const { return note_key_; }

  // Starts from the saved position; `note` is empty for a source never read before.
  Result<> resume(std::string_view note);

  Instant due() const { return finished_ ? kNever : due_; }
  void wake() { due_ = {}; }

  // Has more to give without its writer doing anything.
  bool behind() const { return !finished_ && (due_ == Instant{} || closing_); }
  bool finished() const { return finished_; }
  bool unreadable() const { return unreadable_; }

  // Reads one piece, and says whether there is anything to publish. `buffer` has kMaxScanBytes.
  bool read_piece(LineScanner& scanner, LineSink& sink, std::span<char> buffer, Instant now);
  void published(Ticket ticket);

  // Frees what is durable. True once nothing is left of the source.
  bool free_committed(const LineSink& sink, std::vector<Fd>& to_close, Instant now);
  bool awaits_commit() const { return finished_ || can_release(position_.offset); }

 protected:
  Source(SourceInfo info, std::string note_key)
      : info_(std::move(info)), note_key_(std::move(note_key)) {}

  struct WriterState {
    bool complete = false;            // nothing more will be written
    Instant again = kNever;           // when to look again unprompted
    bool closing = false;             // it is expected to be complete by then
    bool last_line_is_whole = false;  // even with no line end, and though not complete
  };

  // Comes before each read, and may move the position.
  virtual WriterState check_writer(Position& position, Instant now) = 0;
  virtual Result<std::size_t> read(std::uint64_t offset, std::span<char> into) = 0;
  virtual Result<> remove(std::vector<Fd>& to_close) = 0;

  // Chooses where to start. `position` is the saved one if `saved`.
  virtual Result<> start(Position& position, bool saved) = 0;

  // Saved with a position, which counts only while this stays the same.
  virtual std::uint64_t fingerprint(std::uint64_t offset);

  // For a source that can give up its front.
  virtual bool can_release(std::uint64_t /*offset*/) const { return false; }
  virtual Result<> release(std::uint64_t /*offset*/, std::vector<Fd>& /*to_close*/) { return {}; }

 private:
  struct Published {
    Ticket ticket{};
    std::uint64_t offset = 0;
  };

  void report(std::string_view verb, const Error& error, Instant now);

  SourceInfo info_;
  std::string note_key_;
  Position position_;
  Instant due_{};
  bool closing_ = false;
  bool finished_ = false;
  bool unreadable_ = false;
  bool unpublished_ = false;
  Published latest_;
  Published awaited_;  // held back, since under load the latest is never durable yet
  Instant free_after_{};
  log::Throttle log_throttle_;
};

}  // namespace ringfeed::input
