#include "tests/sim/oracle.h"

#include "tests/sim/spool.h"

namespace ringfeed::sim {
namespace {

using peer::Outcome;

constexpr Duration kMaxAgeLost = 1s;
constexpr Duration kMaxWaitOfHealthyPeer = 500ms;
// Enough to start a worker again, or to retry what has failed.
constexpr Duration kTimeToRecover = 1500ms;
constexpr Duration kTimeToFeedAgain = 5s;
constexpr Duration kClockError = 10ms;  // between the queue's clocks in two workers

}  // namespace

std::size_t Oracle::add_line(const std::set<std::string>& peers) {
  lines_.push_back({peers.empty() ? std::set{kFirstPeer} : peers, peers.empty(), world_.now()});
  return lines_.size() - 1;
}

void Oracle::record_written(std::size_t article, Medium medium, bool is_whole) {
  Line& line = lines_[article];
  line.is_in_channel |= medium == Medium::channel;
  line.is_spilled |= medium == Medium::spill;
  if (is_whole) line.written = world_.now();
}

void Oracle::record_dropped(std::size_t article) {
  Line& line = lines_[article];
  line.is_excused = true;
  if (line.is_in_channel) line.is_cut = has_dropped_tail_ = true;
}

void Oracle::excuse(std::size_t article) {
  lines_[article].is_excused = true;
  is_order_in_doubt_ = true;
}

void Oracle::record_fault() {
  faults_.emplace_back(world_.now(), world_.now() + kTimeToRecover);
  record_restart(kTimeToFeedAgain);
}

void Oracle::record_failed_call() {
  may_repeat_ = true;
  record_fault();
}

void Oracle::record_power_cut() {
  for (std::size_t article = 0; article < lines_.size(); ++article) {
    const Line& line = lines_[article];
    if (!line.is_in_channel) continue;
    Instant from = std::min(line.written, world_.now());
    for (const auto& [start, end] : faults_) {
      if (start < from + kMaxAgeLost) from = std::max(from, end);
    }
    if (from + kMaxAgeLost > world_.now()) excuse(article);
  }
  // Even lines that were answered leave gaps in a journal.
  is_order_in_doubt_ = true;
  record_fault();
}

void Oracle::record_log(std::string_view text) {
  // A part of the input that a journal cannot take is out of sight for a long time.
  if (text.find("input waits in the channel") != std::string_view::npos) doubt_order();
  if (text.find("is lost") != std::string_view::npos) has_logged_loss_ = true;
  // A read of the queue's file that fails is a bad page, which may cost the entries on it.
  if (text.find("salvage:") != std::string_view::npos &&
      text.find(", 0 set aside as uncertain, 0 unreadable") == std::string_view::npos) {
    for (std::size_t article = 0; article < lines_.size(); ++article) excuse(article);
  }
  constexpr std::string_view kLostLine = "cut in two: ";
  const std::size_t found = text.find(kLostLine);
  if (found == std::string_view::npos) return;
  text.remove_prefix(found + kLostLine.size());
  const std::string_view token = text.substr(0, text.find_first_of(" ;"));
  for (std::size_t article = 0; article < lines_.size(); ++article) {
    if (lines_[article].is_cut && token_of(article).starts_with(token)) {
      lines_[article].is_logged_lost = true;
    }
  }
}

void Oracle::record_queued(const Pair& pair, bool is_routed_durably) {
  Line& line = lines_.at(pair.first);
  // A peer that is added later may be given a line that is read again, but is not owed it.
  line.first_queued = std::min(line.first_queued, world_.now());
  if (line.is_unrouted && line.first_queued == world_.now() && is_routed_durably &&
      sites_.contains(pair.second)) {
    line.peers.insert(pair.second);
  }
  line.was_queued = line.was_queued || is_routed_durably;
  line.may_be_misjoined = is_order_in_doubt_ && (line.is_cut || line.is_excused);
  require(line.is_unrouted || line.peers.contains(pair.second) || line.may_be_misjoined,
          "{} was wrongly queued for {}", pair.first, pair.second);
}

bool Oracle::is_true(const Pair& pair, Outcome outcome, std::string_view reason,
                     const config::PeerSettings& settings, bool is_over_limit) const {
  const auto& [article, name] = pair;
  const Site& site = sites_.at(name);
  switch (outcome) {
    case Outcome::accepted:
      return site.accepted.contains(article);
    case Outcome::missing:
      return is_missing(article);
    case Outcome::set_aside:
      return is_unusable(article) ||
             site.habits.odd_reply + site.habits.breaks + site.habits.poison > 0;
    case Outcome::dropped:
      if (reason == "older than max-age") {
        return settings.max_age > 0s &&
               world_.now() >= lines_[article].made + settings.max_age - kClockError;
      }
      if (reason == "no-backlog is set") {
        return settings.no_backlog && world_.now() >= lines_[article].made + 2s - kClockError;
      }
      return reason == "the backlog passed its limit" ? is_over_limit : settings.drop_deferred;
    default:
      return site.declined.contains(article);
  }
}

void Oracle::record_outcome(const Pair& pair, Outcome outcome, std::string_view reason,
                            const config::PeerSettings& settings, bool is_over_limit) {
  if (is_true(pair, outcome, reason, settings, is_over_limit)) {
    outcomes_[pair] = outcome;
  } else {
    // Of an article that is queued twice, one copy may be refused for the other's reservation.
    require(may_repeat_ && outcome == Outcome::refused, "{} was wrongly {} for {}: {}", pair.first,
            name_of(outcome), pair.second, reason);
  }
  ++outcomes;
  digest = digest * 31 + pair.first + world_.now().time_since_epoch().count();
}

std::optional<Pair> Oracle::find_unanswered() const {
  for (std::size_t article = 0; article < lines_.size(); ++article) {
    const Line& line = lines_[article];
    if (line.is_excused || line.may_be_misjoined ||
        (line.is_logged_lost && (has_dropped_tail_ || is_order_in_doubt_)))
      continue;
    for (const std::string& name : line.peers) {
      if (!outcomes_.contains({article, name})) return Pair{article, name};
    }
  }
  return std::nullopt;
}

void Oracle::check_set_aside(const std::set<Pair>& stored) const {
  for (const auto& [pair, outcome] : outcomes_) {
    const Line& line = lines_[pair.first];
    if (line.is_excused || !line.peers.contains(pair.second)) continue;
    const bool was_set_aside = outcome == Outcome::set_aside;
    require(was_set_aside == stored.contains(pair) || (!was_set_aside && may_repeat_),
            "the store is wrong about {} being set aside for {}", pair.first, pair.second);
  }
}

void Oracle::check_waits_of(const Site& healthy) const {
  for (std::size_t article = 0; article < lines_.size(); ++article) {
    const Line& line = lines_[article];
    if (line.is_excused || line.is_cut || line.is_spilled) continue;
    // These are read from the spool before they are offered, and reads can be slow.
    if (line.is_unrouted) continue;
    const Instant deadline = line.written + kMaxWaitOfHealthyPeer;
    const bool was_disturbed = std::ranges::any_of(restarts_, [&](const auto& span) {
      return span.first <= deadline && span.second >= line.written;
    });
    const auto checked = healthy.first_checked.find(article);
    require(
        was_disturbed || (checked != healthy.first_checked.end() && checked->second <= deadline),
        "a healthy peer was kept waiting for {}", article);
  }
}

}  // namespace ringfeed::sim
