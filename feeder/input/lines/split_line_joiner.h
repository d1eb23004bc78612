// Mends the input lines that a restart of the feeder has cut in two. Only the InputReader's thread
// uses it.
//
// When innd is behind, it writes as much as the channel takes, and that may end in the middle of a
// line. If the feeder is restarted just then, the old journal ends with the *head* of the line. The
// *tail* becomes the first line of the next journal, or goes to innd's spill file. Sources are read
// in no fixed order, and perhaps by different workers, so either fragment can turn up first. They
// are kept in a note in the queue for ten minutes. A head that is left then is logged and counted.
//
// A wrong join would send an article to a peer that must not have it. So how two fragments are
// matched depends on where the cut is:
//
// - Before the message-id. The tail then says all but where the article is. Each head is tried with
//   each tail as they come, and the spool decides: the token must lead to an article with that
//   message-id. Tokens begin alike, so a head may fit several tails, and is kept after its use.
// - Later. The peers that the head names in full get the article at once. The last name is held
//   back, since `news` may be the start of `news2`. The spool cannot tell whether the names in a
//   tail are this article's, so only the order can. A journal's tail goes with the head that ends
//   the journal before. Tails in spill files go with the other heads, in order, if there are as
//   many of each and every pair can fit. The spool must agree too, and the name that was cut must
//   be a known peer's.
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

  // If `tail` completes a head that was cut before its message-id, this admits the line
  // and returns true.
  bool complete_head(std::string_view tail);

  // A journal began with a whole line, so no later journal has the tail of an earlier head.
  void record_clean_start(const SourceInfo& info);

  // A journal that has not been read to its end, and so may still give a head.
  struct OpenJournal {
    Instant began;
    bool is_all_read = false;  // of what it has so far, and that ends with a whole line
  };
  // For when every fragment that exists has been added. It joins the other lines, and forgets old
  // fragments.
  void join_by_order(std::span<const OpenJournal> journals, Instant now);
  // Whether the last join_by_order() has put off a join for a moment.
  bool is_waiting() const { return is_waiting_; }
  // Whether a later join_by_order() may make a line that names no peers of what is here now.
  bool may_join_unrouted() const;
  bool has_heads() const;
  bool empty() const { return fragments_.empty(); }
  bool changed() const { return changed_; }
  std::uint64_t lines_lost() const { return lines_lost_; }

  // Saves the note if it has changed, and returns whether it had.
  bool save();

 private:
  // The letters are stored.
  enum class FragmentKind : char {
    head = 'h',           // cut before the message-id
    used_head = 'd',      // the same, once it has been joined
    names_head = 'n',     // cut among the names
    nameless_head = 'u',  // cut within the message-id, or before any name is whole
    file_head = 'p',      // as names_head, but only a spill file can have its tail
    journal_tail = 'j',
    spill_tail = 's',
    clean_start = 'c',  // it has no text, and only stands between the others
  };
  struct Fragment {
    FragmentKind kind;
    Instant began;  // the stamp of its source
    Instant found;
    std::string text;
    bool is_joined = false;

    bool is_tail() const {
      return kind == FragmentKind::journal_tail || kind == FragmentKind::spill_tail;
    }
    // Whether it is a head that still lacks its tail.
    bool is_head() const {
      return !is_tail() && kind != FragmentKind::clean_start && kind != FragmentKind::used_head;
    }
  };

  // Admits the joined line and returns true, if it passes the checks.
  bool join(const Fragment& head, std::string_view tail);
  void join_pairs(const std::vector<Fragment*>& heads, const std::vector<Fragment*>& tails,
                  Instant now);
  void join_journal_tails(std::span<const OpenJournal> journals, Instant now);
  void join_spill_tails(std::span<const OpenJournal> journals, Instant now);
  void keep(Fragment fragment);
  void give_up(const Fragment& fragment);

  LineSink& sink_;
  SpoolCheck spool_check_;
  std::function<bool(std::string_view)> is_peer_;
  // They are in the order in which innd wrote them, as far as that is known.
  std::vector<Fragment> fragments_;
  bool changed_ = false;
  std::string saved_;
  bool is_waiting_ = false;
  bool has_given_up_ = false;  // since the last join_by_order()
  std::uint64_t lines_lost_ = 0;
};

}  // namespace ringfeed::input
