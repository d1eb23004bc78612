// A file or journal that lines are read from. This base class keeps the read position, saves it as
// a note after each read, and removes the source once all its lines are durable. A subclass says
// how to read and remove it, and how to tell that its writer has finished. Only the InputReader's
// thread uses it.
//
// If a read gives bare lines, the source stops until their message-ids have been looked up. Its
// position is saved only after that, so a crash meanwhile loses none of them.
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
#include "feeder/input/id_lookup.h"
#include "feeder/input/line_sink.h"
#include "feeder/input/lines/scanner.h"
#include "feeder/input/lines/source_info.h"

namespace ringfeed::input {

// The pause after a failed read, listing or removal. What cannot wake the loop is polled as often.
inline constexpr Duration kRetryPause = 1s;

class Source {
 public:
  virtual ~Source() = default;

  const SourceInfo& info() const { return info_; }
  const std::string& note_key() const { return note_key_; }

  // The offset that a position's note holds, or 0.
  static std::uint64_t offset_in(std::string_view note);

  // Starts from the saved position; `note` is empty for a source never read before.
  Result<> resume(std::string_view note);

  // When read_some() should be called next.
  Instant due() const { return finished_ || is_looking_up_ ? kNever : due_; }
  void wake() { due_ = {}; }

  // Whether there is more to read, or soon will be, even if its writer adds nothing.
  bool behind() const { return !finished_ && (due_ == Instant{} || closing_); }
  // Whether all that it has so far has been read, and ends with a whole line.
  bool is_all_read() const { return !behind() && !unreadable_ && !has_part_of_line_; }
  std::uint64_t offset() const { return position_.offset; }
  // Every line below this has been admitted or skipped, and none waits for a look-up.
  std::uint64_t admitted_offset() const { return admitted_offset_; }
  // Whether a position was saved for it before, by this run or an earlier one.
  bool has_note() const { return has_note_; }
  bool finished() const { return finished_; }
  bool unreadable() const { return unreadable_; }
  // Why it is unreadable.
  const std::string& error() const { return error_; }
  std::uint64_t lines_admitted() const { return scanned_.admitted; }

  // Reads up to 64 KiB, and returns whether there is anything to publish. `buffer` must have
  // kMaxScanBytes. Unless the source has finished, `lookup` must be destroyed before it.
  bool read_some(LineScanner& scanner, IdLookup& lookup, LineSink& sink, std::span<char> buffer,
                 Instant now);
  void save_position(LineSink& sink);

  // Call it after each LineSink::publish().
  void record_published(queue::Ticket ticket);

  // Removes the part whose lines are durable. Returns true once nothing is left of the source.
  // `to_close` is as for remove_file().
  bool free_committed(const LineSink& sink, std::vector<Fd>& to_close, Instant now);
  // Whether a commit would let it be removed, in whole or in part.
  bool awaits_commit() const { return finished_ || can_release(admitted_offset_); }

 protected:
  Source(SourceInfo info, std::string note_key)
      : info_(std::move(info)), note_key_(std::move(note_key)) {}

  struct WriterState {
    bool complete = false;            // nothing more will be written
    Instant again = kNever;           // when to check again, if nothing wakes us
    bool closing = false;             // it is expected to be complete by then
    bool last_line_is_whole = false;  // even with no line end, and though not complete
  };

  // It is called before each read. It may move the position, if the file was truncated.
  virtual WriterState check_writer(Position& position, Instant now) = 0;
  virtual Result<std::size_t> read(std::uint64_t offset, std::span<char> into) = 0;
  virtual Result<> remove(std::vector<Fd>& to_close) = 0;

  // How long ago it was last written, if that is known.
  virtual Duration age() const { return {}; }

  // Chooses where to start. `position` is the saved one if `saved`.
  virtual Result<> start(Position& position, bool saved) = 0;

  // This is saved with a position. The position is used again only if the fingerprint still
  // matches.
  virtual std::uint64_t fingerprint(std::uint64_t offset);

  // These two are for a source that can free its bytes below `offset` before it is finished.
  virtual bool can_release(std::uint64_t /*offset*/) const { return false; }
  virtual Result<> release(std::uint64_t /*offset*/, std::vector<Fd>& /*to_close*/) { return {}; }

 private:
  struct Published {
    queue::Ticket ticket{};
    std::uint64_t offset = 0;
  };

  void start_lookup(IdLookup& lookup);
  bool finish_lookup(LineScanner& scanner, LineSink& sink, Instant now);
  void record(ScanResult result);
  void log_import() const;
  void report(std::string_view verb, const Error& error, Instant now);

  SourceInfo info_;
  std::string note_key_;
  Position position_;
  std::uint64_t admitted_offset_ = 0;
  Instant due_{};
  bool closing_ = false;
  bool finished_ = false;
  bool unreadable_ = false;
  std::string error_;
  bool has_part_of_line_ = false;
  bool unpublished_ = false;
  bool has_note_ = false;
  bool was_resumed_ = false;  // an earlier run has read a part, which the counts lack
  ScanResult scanned_;        // the counts so far, and the bare lines that are waiting
  unsigned failed_lookups_ = 0;
  bool is_looking_up_ = false;
  bool has_looked_up_ = false;
  Published latest_;
  // The position whose commit we wait for. Under load a newer one is always published before the
  // latest is durable, so waiting for the latest would never free anything.
  Published awaited_;
  Instant free_after_{};
  log::Throttle log_throttle_;
};

}  // namespace ringfeed::input
