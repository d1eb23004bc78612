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
    const std::string_view part = take_until(row, ' ');
    const auto began = parse_integer<std::int64_t>(take_until(row, ' '));
    const auto found = parse_integer<std::int64_t>(take_until(row, ' '));
    if (part.size() != 1 || !began || !found) continue;
    fragments_.push_back({static_cast<Part>(part[0]), Instant(Duration(*began)),
                          Instant(Duration(*found)), std::string(row)});
  }
}

bool SplitLineJoiner::save() {
  if (!std::exchange(changed_, false)) return false;
  std::string note = fragments_.empty() ? "" : "1\n";
  for (const Fragment& fragment : fragments_) {
    note += fmt::format("{} {} {} {}\n", static_cast<char>(fragment.part),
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
      if (fragments_[i].is_tail() && join(text, fragments_[i].text, false)) return forget(i);
    }
    return keep({Part::head, info.began, now, std::string(text)});
  }
  // The last name may be the start of a longer one, and no names at all would mean every peer.
  Line line = parsed.line;
  std::size_t sure = line.peers.size();
  while (!is_space(text.back()) && sure > 0 && !is_space(line.peers[sure - 1])) --sure;
  const std::string_view doubtful = line.peers.substr(sure);
  line.peers = trim(line.peers.substr(0, sure));
  if (!line.peers.empty()) sink_.admit(line);
  keep({Part::names_head, info.began, now,
        fmt::format("{} {} {}", line.location, line.message_id, doubtful)});
}

void SplitLineJoiner::add_tail(const SourceInfo& info, std::string_view text, Instant now) {
  const Part part = info.kind == SourceKind::journal ? Part::journal_tail : Part::spill_tail;
  keep({part, info.began, now, std::string(text)});
}

bool SplitLineJoiner::complete_head(std::string_view tail) {
  for (std::size_t i = 0; i < fragments_.size(); ++i) {
    if (fragments_[i].part != Part::head || !join(fragments_[i].text, tail, false)) continue;
    forget(i);
    return true;
  }
  return false;
}

void SplitLineJoiner::note_clean_start(const SourceInfo& info) {
  for (Fragment& fragment : fragments_) {
    if (fragment.part != Part::names_head || fragment.began >= info.began) continue;
    fragment.part = Part::passed_head;
    changed_ = true;
  }
}

void SplitLineJoiner::settle(std::span<const Instant> open_journals, Instant now) {
  while (join_neighbours(open_journals)) {
  }
  for (std::size_t i = fragments_.size(); i-- > 0;) {
    if (now - fragments_[i].found > kKeptFor) forget(i);
  }
}

// The spool cannot tell whether a list of names belongs to an article, so only the order can:
// the tail must follow the head directly, with no rival on either side.
bool SplitLineJoiner::join_neighbours(std::span<const Instant> open_journals) {
  std::vector<std::size_t> order;
  for (std::size_t i = 0; i < fragments_.size(); ++i) {
    const Fragment& fragment = fragments_[i];
    if (fragment.is_tail() ? is_only_names(fragment.text) : fragment.part != Part::head)
      order.push_back(i);
  }
  for (std::size_t k = 0; k + 1 < order.size(); ++k) {
    const Fragment& head = fragments_[order[k]];
    const Fragment& tail = fragments_[order[k + 1]];
    if (head.is_tail() || !tail.is_tail()) continue;
    if (tail.part == Part::journal_tail) {
      if (head.part == Part::passed_head) continue;
    } else if ((k > 0 && !fragments_[order[k - 1]].is_tail()) ||
               (k + 2 < order.size() && fragments_[order[k + 2]].part == Part::spill_tail)) {
      continue;
    }
    // The feeder that innd started along with a spill is no rival for it.
    const Instant from = tail.part == Part::journal_tail ? head.began : Instant{};
    const Instant to = tail.part == Part::journal_tail ? tail.began : head.began;
    const bool rival = std::any_of(open_journals.begin(), open_journals.end(),
                                   [&](Instant began) { return began > from && began < to; });
    if (rival || !join(head.text, tail.text, true)) continue;
    forget(order[k + 1]);
    forget(order[k]);
    return true;
  }
  return false;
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
    // Any damaged line passes for a tail, so those make way first.
    const auto tail = std::find_if(fragments_.begin(), fragments_.end(),
                                   [](const Fragment& other) { return other.is_tail(); });
    fragments_.erase(tail != fragments_.end() ? tail : fragments_.begin());
  }
  const auto later = std::find_if(fragments_.begin(), fragments_.end(), [&](const Fragment& other) {
    if (other.began != fragment.began) return other.began > fragment.began;
    return fragment.part == Part::journal_tail;
  });
  fragments_.insert(later, std::move(fragment));
  changed_ = true;
}

void SplitLineJoiner::forget(std::size_t index) {
  fragments_.erase(fragments_.begin() + static_cast<std::ptrdiff_t>(index));
  changed_ = true;
}

}  // namespace ringfeed::input
