// When innd is behind, a restart cuts a line: the old feeder gets its head, and the tail opens the
// next journal or lands in the spill file. This keeps such halves, in a note, until they meet.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/clock.h"
#include "feeder/input/line_sink.h"
#include "feeder/input/lines/source_info.h"

namespace ringfeed::input {

class SplitLineJoiner {
 public:
  static constexpr std::string_view kNoteKey = "intake/halves";

  SplitLineJoiner(LineSink& sink, SpoolCheck spool_check,
                  std::function<bool(std::string_view)> is_peer);

  void restore(std::string_view note);

  // Peers that the head names in full get the article at once.
  void add_head(const SourceInfo& info, std::string_view text, Instant now);
  void add_tail(const SourceInfo& info, std::string_view text, Instant now);

  // Admits the line if `tail` completes a head that was cut before the end of its message-id.
  bool complete_head(std::string_view tail);

  // A journal began with a whole line, so no later journal has the tail of an earlier head.
  void note_clean_start(const SourceInfo& info);

  // For when all input has been read. Joins the lines that were cut among the peers' names, and
  // forgets old halves. `open_journals` holds the start of each that may still yield a head.
  void settle(std::span<const Instant> open_journals, Instant now);
  bool empty() const { return fragments_.empty(); }
  bool changed() const { return changed_; }

  // Writes the note, if it has changed.
  bool save();

 private:
  // The letters are stored.
  enum class Part : char {
    head = 'h',         // cut before the end of the message-id
    names_head = 'n',   // cut among the names
    passed_head = 'p',  // the same, and only the spill file can have its tail
    journal_tail = 'j',
    spill_tail = 's',
  };
  struct Fragment {
    Part part;
    Instant began;  // its source
    Instant found;
    std::string text;
    bool is_tail() const { return part == Part::journal_tail || part == Part::spill_tail; }
  };

  bool join(std::string_view head, std::string_view tail, bool cut_among_names);
  bool join_neighbours(std::span<const Instant> open_journals);
  void keep(Fragment fragment);
  void forget(std::size_t index);

  LineSink& sink_;
  SpoolCheck spool_check_;
  std::function<bool(std::string_view)> is_peer_;
  std::vector<Fragment>
      fragments_;  // in the order in which innd wrote them, as far as that is known
  bool changed_ = false;
};

}  // namespace ringfeed::input
