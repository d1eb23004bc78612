#include "feeder/input/lines/split_line_joiner.h"

#include <algorithm>

#include "common/log.h"
#include "common/text.h"
#include "feeder/input/lines/parse.h"

namespace ringfeed::input {
namespace {

constexpr std::size_t kMaxFragments = 64;
constexpr std::size_t kMaxFragmentBytes = 64 * kKiB;
constexpr Duration kKeptFor = 10min;

bool is_only_names(std::string_view text) {
  for (auto word = take_word(text); !word.empty(); word = take_word(text)) {
    if (!is_peer_name(word)) return false;
  }
  return true;
}

}  // namespace

SplitLineJoiner::SplitLineJoiner(LineSink& sink, SpoolCheck spool_check,
                                 std::function<bool(std::string_view)> is_peer)
    : sink_(sink), spool_check_(std::move(spool_check)), is_peer_(std::move(is_peer)) {}

void SplitLineJoiner::restore(std::string_view note) {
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
  sink_.save_note(std::string(kNoteKey), std::move(note));
  return true;
}

void SplitLineJoiner::add_head(const SourceInfo& info, std::string_view text, Instant now) {
  const ParsedLine parsed = parse_line(text);
  if (parsed.error != LineError::none) {
    for (std::size_t i = 0; i < fragments_.size(); ++i) {
      if (!fragments_[i].is_tail()) continue;
      const bool is_joined = join(text, fragments_[i].text, false);
      if (!is_joined) continue;
      forget(i);
      return;
    }
    keep({FragmentKind::head, info.began, now, std::string(text)});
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
  keep({FragmentKind::names_head, info.began, now,
        fmt::format("{} {} {}", line.location, line.message_id, doubtful)});
}

void SplitLineJoiner::add_tail(const SourceInfo& info, std::string_view text, Instant now) {
  const FragmentKind kind =
      info.kind == SourceKind::journal ? FragmentKind::journal_tail : FragmentKind::spill_tail;
  keep({kind, info.began, now, std::string(text)});
}

bool SplitLineJoiner::complete_head(std::string_view tail) {
  for (std::size_t i = 0; i < fragments_.size(); ++i) {
    if (fragments_[i].kind != FragmentKind::head) continue;
    const bool is_joined = join(fragments_[i].text, tail, false);
    if (!is_joined) continue;
    forget(i);
    return true;
  }
  return false;
}

void SplitLineJoiner::record_clean_start(const SourceInfo& info) {
  for (Fragment& fragment : fragments_) {
    if (fragment.kind != FragmentKind::names_head || fragment.began >= info.began) continue;
    fragment.kind = FragmentKind::passed_head;
    changed_ = true;
  }
}

void SplitLineJoiner::join_by_order(std::span<const Instant> open_journals, Instant now) {
  for (bool has_joined = true; has_joined;) has_joined = join_one_pair(open_journals);
  const auto is_old = [now](const Fragment& fragment) { return now - fragment.found > kKeptFor; };
  const std::size_t forgotten = std::erase_if(fragments_, is_old);
  if (forgotten > 0) changed_ = true;
}

// Joins one line that was cut among the names, and returns whether there was one.
bool SplitLineJoiner::join_one_pair(std::span<const Instant> open_journals) {
  // These are the fragments that can be part of such a line.
  std::vector<std::size_t> order;
  for (std::size_t i = 0; i < fragments_.size(); ++i) {
    const Fragment& fragment = fragments_[i];
    if (fragment.is_tail() ? is_only_names(fragment.text) : fragment.kind != FragmentKind::head)
      order.push_back(i);
  }
  for (std::size_t k = 0; k + 1 < order.size(); ++k) {
    const Fragment& head = fragments_[order[k]];
    const Fragment& tail = fragments_[order[k + 1]];
    if (head.is_tail() || !tail.is_tail()) continue;
    if (!is_unambiguous(order, k, open_journals)) continue;
    const bool is_joined = join(head.text, tail.text, true);
    if (!is_joined) continue;
    forget(order[k + 1]);
    forget(order[k]);
    return true;
  }
  return false;
}

// Whether the head at order[k] and the tail after it can belong only to each other.
bool SplitLineJoiner::is_unambiguous(std::span<const std::size_t> order, std::size_t k,
                                     std::span<const Instant> open_journals) const {
  const Fragment& head = fragments_[order[k]];
  const Fragment& tail = fragments_[order[k + 1]];
  const auto has_open_journal_between = [&](Instant from, Instant to) {
    return std::ranges::any_of(open_journals,
                               [&](Instant began) { return began > from && began < to; });
  };
  // A journal's tail belongs to the journal just before it, which may be one that is still open.
  if (tail.kind == FragmentKind::journal_tail) {
    return head.kind != FragmentKind::passed_head &&
           !has_open_journal_between(head.began, tail.began);
  }
  // A spill file does not say which restart its tail is from. So there must be no other head before
  // this one, not even in an older journal that is still open, and no other tail in a spill file. A
  // newer journal does not count, since innd started that feeder when it began to spill.
  const bool has_other_head = k > 0 && !fragments_[order[k - 1]].is_tail();
  const bool has_other_tail =
      k + 2 < order.size() && fragments_[order[k + 2]].kind == FragmentKind::spill_tail;
  return !has_other_head && !has_other_tail && !has_open_journal_between({}, head.began);
}

bool SplitLineJoiner::join(std::string_view head, std::string_view tail, bool cut_among_names) {
  const std::string text = std::string(head).append(tail);
  const ParsedLine parsed = parse_line(text);
  if (parsed.error != LineError::none) return false;
  if (cut_among_names) {
    std::string_view names = parsed.line.peers;
    if (names.empty()) return true;  // the head had named them all
    bool known = false;
    while (!known && !names.empty()) known = is_peer_(take_word(names));
    if (!known) return false;
  }
  if (!spool_check_ || !spool_check_(parsed.line)) return false;
  sink_.admit(parsed.line);
  log::notice("ME source rejoined the line of {}, which a restart cut in two",
              parsed.line.message_id);
  return true;
}

void SplitLineJoiner::keep(Fragment fragment) {
  if (fragment.text.size() > kMaxFragmentBytes) return;
  if (fragments_.size() >= kMaxFragments) {
    // Any damaged line can look like a tail, so tails are the first to be forgotten.
    const auto tail = std::ranges::find_if(fragments_, &Fragment::is_tail);
    fragments_.erase(tail != fragments_.end() ? tail : fragments_.begin());
  }
  // A journal's tail was its first line, so it goes before any other fragment of that journal.
  const auto later = std::ranges::find_if(fragments_, [&](const Fragment& other) {
    if (other.began != fragment.began) return other.began > fragment.began;
    return fragment.kind == FragmentKind::journal_tail;
  });
  fragments_.insert(later, std::move(fragment));
  changed_ = true;
}

void SplitLineJoiner::forget(std::size_t index) {
  fragments_.erase(fragments_.begin() + static_cast<std::ptrdiff_t>(index));
  changed_ = true;
}

}  // namespace ringfeed::input
