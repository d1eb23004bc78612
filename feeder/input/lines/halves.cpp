#include "feeder/input/lines/halves.h"

#include <algorithm>

#include "common/log.h"
#include "common/text.h"
#include "feeder/input/lines/parse.h"

namespace ringfeed::input {
namespace {

constexpr std::size_t kMostHalves = 64;
constexpr std::size_t kLongestHalf = 64 * kKiB;
constexpr Duration kKeptFor = 10min;

bool is_only_names(std::string_view text) {
  for (auto word = take_word(text); !word.empty(); word = take_word(text)) {
    if (!is_peer_name(word)) return false;
  }
  return true;
}

}  // namespace

Halves::Halves(Destination& destination, Verifier verifier,
               std::function<bool(std::string_view)> is_peer)
    : destination_(destination), verifier_(std::move(verifier)), is_peer_(std::move(is_peer)) {}

void Halves::restore(std::string_view note) {
  if (take_until(note, '\n') != "1") return;
  while (!note.empty()) {
    std::string_view row = take_until(note, '\n');
    const std::string_view part = take_until(row, ' ');
    const auto began = parse_integer<std::int64_t>(take_until(row, ' '));
    const auto found = parse_integer<std::int64_t>(take_until(row, ' '));
    if (part.size() != 1 || !began || !found) continue;
    halves_.push_back({static_cast<Part>(part[0]), Instant(Duration(*began)),
                       Instant(Duration(*found)), std::string(row)});
  }
}

bool Halves::save() {
  if (!std::exchange(changed_, false)) return false;
  std::string note = halves_.empty() ? "" : "1\n";
  for (const Half& half : halves_) {
    note += fmt::format("{} {} {} {}\n", static_cast<char>(half.part),
                        half.began.time_since_epoch().count(),
                        half.found.time_since_epoch().count(), half.text);
  }
  destination_.save_note(std::string(kNoteKey), std::move(note));
  return true;
}

void Halves::add_head(const Origin& origin, std::string_view text, Instant now) {
  const Parsed parsed = parse_line(text);
  if (parsed.fault != Fault::none) {
    for (std::size_t i = 0; i < halves_.size(); ++i) {
      if (halves_[i].is_tail() && join(text, halves_[i].text, false)) return forget(i);
    }
    return keep({Part::head, origin.began, now, std::string(text)});
  }
  // The last name may be the start of a longer one, and no names at all would mean every peer.
  Line line = parsed.line;
  std::size_t sure = line.peers.size();
  while (!is_space(text.back()) && sure > 0 && !is_space(line.peers[sure - 1])) --sure;
  const std::string_view doubtful = line.peers.substr(sure);
  line.peers = trim(line.peers.substr(0, sure));
  if (!line.peers.empty()) destination_.admit(line);
  keep({Part::names_head, origin.began, now,
        fmt::format("{} {} {}", line.location, line.message_id, doubtful)});
}

void Halves::add_tail(const Origin& origin, std::string_view text, Instant now) {
  const Part part = origin.kind == Kind::journal ? Part::journal_tail : Part::spill_tail;
  keep({part, origin.began, now, std::string(text)});
}

bool Halves::complete_head(std::string_view tail) {
  for (std::size_t i = 0; i < halves_.size(); ++i) {
    if (halves_[i].part != Part::head || !join(halves_[i].text, tail, false)) continue;
    forget(i);
    return true;
  }
  return false;
}

void Halves::note_clean_start(const Origin& origin) {
  for (Half& half : halves_) {
    if (half.part != Part::names_head || half.began >= origin.began) continue;
    half.part = Part::passed_head;
    changed_ = true;
  }
}

void Halves::settle(std::span<const Instant> open_journals, Instant now) {
  while (join_neighbours(open_journals)) {
  }
  for (std::size_t i = halves_.size(); i-- > 0;) {
    if (now - halves_[i].found > kKeptFor) forget(i);
  }
}

// The spool cannot tell whether a list of names belongs to an article, so only the order can:
// the tail must follow the head directly, with no rival on either side.
bool Halves::join_neighbours(std::span<const Instant> open_journals) {
  std::vector<std::size_t> order;
  for (std::size_t i = 0; i < halves_.size(); ++i) {
    const Half& half = halves_[i];
    if (half.is_tail() ? is_only_names(half.text) : half.part != Part::head) order.push_back(i);
  }
  for (std::size_t k = 0; k + 1 < order.size(); ++k) {
    const Half& head = halves_[order[k]];
    const Half& tail = halves_[order[k + 1]];
    if (head.is_tail() || !tail.is_tail()) continue;
    if (tail.part == Part::journal_tail) {
      if (head.part == Part::passed_head) continue;
    } else if ((k > 0 && !halves_[order[k - 1]].is_tail()) ||
               (k + 2 < order.size() && halves_[order[k + 2]].part == Part::spill_tail)) {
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

bool Halves::join(std::string_view head, std::string_view tail, bool cut_among_names) {
  const std::string text = std::string(head).append(tail);
  const Parsed parsed = parse_line(text);
  if (parsed.fault != Fault::none) return false;
  if (cut_among_names) {
    std::string_view names = parsed.line.peers;
    if (names.empty()) return true;  // the head had named them all
    bool known = false;
    while (!known && !names.empty()) known = is_peer_(take_word(names));
    if (!known) return false;
  }
  if (!verifier_ || !verifier_(parsed.line)) return false;
  destination_.admit(parsed.line);
  log::notice("ME source rejoined the line of {}, which a restart cut in two",
              parsed.line.message_id);
  return true;
}

void Halves::keep(Half half) {
  if (half.text.size() > kLongestHalf) return;
  if (halves_.size() >= kMostHalves) {
    // Any damaged line passes for a tail, so those make way first.
    const auto tail = std::find_if(halves_.begin(), halves_.end(),
                                   [](const Half& other) { return other.is_tail(); });
    halves_.erase(tail != halves_.end() ? tail : halves_.begin());
  }
  const auto later = std::find_if(halves_.begin(), halves_.end(), [&](const Half& other) {
    if (other.began != half.began) return other.began > half.began;
    return half.part == Part::journal_tail;
  });
  halves_.insert(later, std::move(half));
  changed_ = true;
}

void Halves::forget(std::size_t index) {
  halves_.erase(halves_.begin() + static_cast<std::ptrdiff_t>(index));
  changed_ = true;
}

}  // namespace ringfeed::input
