#include "feeder/input/lines/split_line_joiner.h"

#include <algorithm>
#include <utility>

#include "common/log.h"
#include "common/text.h"
#include "feeder/input/lines/parse.h"

namespace ringfeed::input {
namespace {

constexpr std::size_t kMaxFragments = 64;
constexpr std::size_t kMaxFragmentBytes = 64 * kKiB;
constexpr Duration kKeptFor = 10min;
// A keeper that is slow to start has its part of the input in no journal yet. That part may lie
// between a head and a tail, so they are not joined by their order at once.
constexpr Duration kTimeForSlowKeeper = 1s;

bool is_only_names(std::string_view text) {
  for (auto word = take_word(text); !word.empty(); word = take_word(text)) {
    if (!is_peer_name(word)) return false;
  }
  return true;
}

// Whether the tail is from a cut within the message-id, or after it.
bool needs_order(std::string_view tail) {
  return tail.find('<') == std::string_view::npos && is_only_names(tail.substr(tail.find('>') + 1));
}

// Whether the two agree on whether the cut was within the message-id.
bool can_fit(std::string_view head, std::string_view tail) {
  return (parse_line(head).error == LineError::none) == is_only_names(tail);
}

}  // namespace

SplitLineJoiner::SplitLineJoiner(LineSink& sink, SpoolCheck spool_check,
                                 std::function<bool(std::string_view)> is_peer)
    : sink_(sink), spool_check_(std::move(spool_check)), is_peer_(std::move(is_peer)) {}

void SplitLineJoiner::restore(std::string_view note) {
  saved_ = note;
  if (take_until(note, '\n') != "1") return;
  while (!note.empty()) {
    std::string_view row = take_until(note, '\n');
    const std::string_view kind = take_until(row, ' ');
    const auto began = parse_integer<std::int64_t>(take_until(row, ' '));
    const auto found = parse_integer<std::int64_t>(take_until(row, ' '));
    if (kind.size() != 1 || !began || !found) continue;
    fragments_.push_back({static_cast<FragmentKind>(kind[0]), Instant(Duration(*began)),
                          Instant(Duration(*found)), std::string(row)});
  }
}

bool SplitLineJoiner::save() {
  if (!changed_) return false;
  changed_ = false;
  std::string note = fragments_.empty() ? "" : "1\n";
  for (const Fragment& fragment : fragments_) {
    note += fmt::format("{} {} {} {}\n", static_cast<char>(fragment.kind),
                        fragment.began.time_since_epoch().count(),
                        fragment.found.time_since_epoch().count(), fragment.text);
  }
  if (note == saved_) return false;
  saved_ = note;
  sink_.save_note(std::string(kNoteKey), std::move(note));
  return true;
}

void SplitLineJoiner::add_head(const SourceInfo& info, std::string_view text, Instant now) {
  const ParsedLine parsed = parse_line(text);
  if (parsed.error != LineError::none) {
    if (text.find('<') != std::string_view::npos) {
      return keep({FragmentKind::nameless_head, info.began, now, std::string(text)});
    }
    Fragment head{FragmentKind::head, info.began, now, std::string(text)};
    const std::size_t joined = std::erase_if(
        fragments_, [&](const Fragment& tail) { return tail.is_tail() && join(head, tail.text); });
    if (joined > 0) head.kind = FragmentKind::used_head;
    keep(std::move(head));
    return;
  }
  // The last name may be the start of a longer one, so it is left for the join. If no name is
  // whole, nothing is admitted, since a line with no names would go to every peer.
  Line line = parsed.line;
  std::size_t whole_names = line.peers.size();
  while (!is_space(text.back()) && whole_names > 0 && !is_space(line.peers[whole_names - 1]))
    --whole_names;
  const std::string_view doubtful = line.peers.substr(whole_names);
  line.peers = trim(line.peers.substr(0, whole_names));
  if (!line.peers.empty()) sink_.admit(line);
  const FragmentKind kind = line.peers.empty()                 ? FragmentKind::nameless_head
                            : info.kind == SourceKind::journal ? FragmentKind::names_head
                                                               : FragmentKind::file_head;
  keep({kind, info.began, now, fmt::format("{} {} {}", line.location, line.message_id, doubtful)});
}

void SplitLineJoiner::add_tail(const SourceInfo& info, std::string_view text, Instant now) {
  const FragmentKind kind =
      info.kind == SourceKind::journal ? FragmentKind::journal_tail : FragmentKind::spill_tail;
  keep({kind, info.began, now, std::string(text)});
}

bool SplitLineJoiner::complete_head(std::string_view tail) {
  for (const FragmentKind kind : {FragmentKind::head, FragmentKind::used_head}) {
    for (Fragment& head : fragments_) {
      const bool is_joined = head.kind == kind && join(head, tail);
      if (!is_joined) continue;
      head.kind = FragmentKind::used_head;
      changed_ = true;
      return true;
    }
  }
  return false;
}

void SplitLineJoiner::record_clean_start(const SourceInfo& info) {
  keep({FragmentKind::clean_start, info.began});
}

bool SplitLineJoiner::may_join_unrouted() const {
  return std::ranges::count(fragments_, FragmentKind::nameless_head, &Fragment::kind) > 0 &&
         std::ranges::any_of(fragments_, &Fragment::is_tail);
}

bool SplitLineJoiner::has_heads() const {
  return std::ranges::any_of(fragments_, &Fragment::is_head);
}

void SplitLineJoiner::join_by_order(std::span<const OpenJournal> journals, Instant now) {
  is_waiting_ = false;
  // With one fragment gone, the others could be as many by chance.
  if (std::exchange(has_given_up_, false)) {
    changed_ = true;
    std::erase_if(fragments_, [](const Fragment& fragment) {
      return fragment.kind == FragmentKind::spill_tail && needs_order(fragment.text);
    });
  }
  join_journal_tails(journals, now);
  join_spill_tails(journals, now);

  // What is still to be read may complete any fragment, however long that has waited.
  const bool may_give_up = std::ranges::all_of(journals, &OpenJournal::is_all_read);
  Instant first_head = kNever;  // the stamp of the oldest source that has one, or may have
  for (const OpenJournal& journal : journals) first_head = std::min(first_head, journal.began);
  const std::size_t forgotten = std::erase_if(fragments_, [&](const Fragment& fragment) {
    if (fragment.is_joined) return true;
    if (fragment.kind == FragmentKind::clean_start) return fragment.began <= first_head;
    if (fragment.is_head()) first_head = std::min(first_head, fragment.began);
    if (!may_give_up || now - fragment.found <= kKeptFor) return false;
    give_up(fragment);
    return true;
  });
  if (forgotten > 0) changed_ = true;
  if (has_given_up_) join_by_order(journals, now);
}

void SplitLineJoiner::join_journal_tails(std::span<const OpenJournal> journals, Instant now) {
  Fragment* last = nullptr;  // of a journal
  for (Fragment& fragment : fragments_) {
    if (fragment.kind == FragmentKind::spill_tail || fragment.kind == FragmentKind::file_head) {
      continue;
    }
    Fragment* head = std::exchange(last, &fragment);
    if (fragment.kind != FragmentKind::journal_tail || head == nullptr || !head->is_head()) {
      continue;
    }
    const bool may_have_later_head = std::ranges::any_of(journals, [&](const OpenJournal& journal) {
      return journal.began >= head->began && journal.began < fragment.began;
    });
    if (head->kind == FragmentKind::head || may_have_later_head) continue;
    if (needs_order(fragment.text)) join_pairs({head}, {&fragment}, now);
  }
}

// A spill file does not say which restart each of its tails is from.
void SplitLineJoiner::join_spill_tails(std::span<const OpenJournal> journals, Instant now) {
  std::vector<Fragment*> heads;
  std::vector<Fragment*> tails;
  for (auto fragment = fragments_.begin(); fragment != fragments_.end(); ++fragment) {
    if (fragment->is_joined || fragment->kind == FragmentKind::head) continue;
    if (fragment->is_head()) heads.push_back(&*fragment);
    if (heads.empty() || !fragment->is_tail() || !needs_order(fragment->text)) continue;
    tails.push_back(&*fragment);

    const bool is_last_of_file =
        std::none_of(fragment + 1, fragments_.end(), [&](const auto& later) {
          return later.began == fragment->began && later.is_tail() && needs_order(later.text);
        });
    // A newer journal does not count, since innd started that feeder after it had spilled.
    const bool may_lack_head = std::ranges::any_of(journals, [&](const OpenJournal& journal) {
      return journal.began < fragment->began && !journal.is_all_read;
    });
    // The head of a journal's tail is among the others, and nothing tells which it is.
    if (fragment->kind == FragmentKind::journal_tail || may_lack_head) return;
    if (!is_last_of_file || heads.size() != tails.size()) continue;
    join_pairs(std::exchange(heads, {}), std::exchange(tails, {}), now);
  }
}

// Each pair relies on the order of all the others, so doubt about one holds back every one.
void SplitLineJoiner::join_pairs(const std::vector<Fragment*>& heads,
                                 const std::vector<Fragment*>& tails, Instant now) {
  for (std::size_t i = 0; i < heads.size(); ++i) {
    if (!can_fit(heads[i]->text, tails[i]->text)) return;
    if (std::chrono::abs(now - std::max(heads[i]->found, tails[i]->found)) < kTimeForSlowKeeper) {
      is_waiting_ = true;
      return;
    }
  }
  for (std::size_t i = 0; i < heads.size(); ++i) {
    heads[i]->is_joined = tails[i]->is_joined = join(*heads[i], tails[i]->text);
  }
}

bool SplitLineJoiner::join(const Fragment& head, std::string_view tail) {
  const std::string text = std::string(head.text).append(tail);
  const ParsedLine parsed = parse_line(text);
  if (parsed.error != LineError::none) return false;
  std::string_view names = parsed.line.peers;
  const bool is_unrouted = head.kind == FragmentKind::nameless_head && names.empty();
  if (is_only_names(tail) && !is_unrouted) {
    if (names.empty()) return true;  // the head had named them all
    if (!is_peer_(take_word(names))) return false;
  }
  if (!spool_check_ || !spool_check_(parsed.line)) return false;
  sink_.admit(parsed.line);
  log::notice(
      "ME source rejoined the line of {}, which was cut in two when innd opened a new channel: {}",
      parsed.line.message_id, parsed.line.peers);
  return true;
}

void SplitLineJoiner::keep(Fragment fragment) {
  if (fragment.text.size() > kMaxFragmentBytes) return give_up(fragment);
  if (fragments_.size() >= kMaxFragments) {
    // Any damaged line can look like a tail, so heads are the last to be forgotten.
    const auto other = std::ranges::find_if_not(fragments_, &Fragment::is_head);
    const auto forgotten = other != fragments_.end() ? other : fragments_.begin();
    give_up(*forgotten);
    fragments_.erase(forgotten);
  }
  // A journal's tail was its first line, so it goes before any other fragment of that journal.
  const auto later = std::ranges::find_if(fragments_, [&](const Fragment& other) {
    if (other.began != fragment.began) return other.began > fragment.began;
    return fragment.kind == FragmentKind::journal_tail;
  });
  fragments_.insert(later, std::move(fragment));
  changed_ = true;
}

void SplitLineJoiner::give_up(const Fragment& fragment) {
  if (fragment.is_head() || (fragment.is_tail() && needs_order(fragment.text))) {
    has_given_up_ = true;
  }
  if (!fragment.is_head()) return;
  ++lines_lost_;
  log::error(
      "ME source lost the rest of a line that was cut in two: {}; `ringfeedctl resend` can send "
      "the article to the peers that lack it",
      fragment.text);
}

}  // namespace ringfeed::input
