#include "feeder/input/enqueuer.h"

#include <xxhash.h>

#include <algorithm>

#include "common/text.h"
#include "feeder/input/lines/parse.h"
#include "feeder/spool/location.h"
#include "feeder/spool/token.h"

namespace ringfeed::input {
namespace {

constexpr std::size_t kMaxListBytes = 4 * kMiB;
constexpr const char* kLastLineNote = "intake/last-line";  // in seconds, by the wall clock

}  // namespace

std::size_t Enqueuer::TextHash::operator()(std::string_view text) const {
  return XXH3_64bits(text.data(), text.size());
}

Enqueuer::Enqueuer(queue::Queue& queue, const queue::Summary& stored, sender::Recipients& peers,
                   bool has_live_feed)
    : queue_(queue),
      registry_(peers),
      has_live_feed_(has_live_feed),
      admission_(stored.next),
      notes_at_start_(stored.notes) {
  std::erase_if(notes_at_start_,
                [](const auto& note) { return sender::PeerDirectory::owns_note(note.first); });
  if (const auto note = stored.notes.find(kLastLineNote); note != stored.notes.end()) {
    const Seconds time(parse_integer<std::uint32_t>(note->second).value_or(0));
    last_line_ = last_line_saved_ = from_wall(Instant(time));
  }
}

void Enqueuer::admit(const Line& line) {
  owner_.check();
  if (arrived_ == kNever) arrived_ = clock_now();
  if (line.traffic == queue::Traffic::live) last_line_ = arrived_;
  const bool unrouted = line.peers.empty();
  const PeerIds& peers = unrouted ? registry_.configured() : peers_of(line.peers);
  if (peers.empty()) {
    if (log_throttle_.allows(arrived_)) log::warning("ME no peer to send {} to", line.message_id);
    return;
  }
  spool::pack_location(line.location, location_);
  // Old news is never fresh, because only stored articles can be held back.
  const bool is_fresh =
      !has_live_feed_ && line.traffic == queue::Traffic::import && !spool::as_staged(location_);
  admission_.add({location_, line.message_id, arrived_ - line.age, peers.size() > 1, unrouted},
                 peers, is_fresh ? queue::Traffic::live : line.traffic);
}

const Enqueuer::PeerIds& Enqueuer::peers_of(std::string_view list) {
  if (last_list_ != nullptr && last_list_->first == list) return last_list_->second;
  auto found = lists_.find(list);
  if (found == lists_.end()) {
    if (list_bytes_ > kMaxListBytes) forget_peer_lists();
    list_bytes_ += 2 * list.size() + sizeof(PeerLists::value_type);
    found = lists_.emplace(list, resolve(list)).first;
  }
  last_list_ = &*found;
  return found->second;
}

Enqueuer::PeerIds Enqueuer::resolve(std::string_view list) {
  PeerIds peers;
  for (std::string_view name = take_word(list); !name.empty(); name = take_word(list)) {
    if (const auto known = ids_.find(name); known != ids_.end()) {
      peers.push_back(known->second);
      continue;
    }
    const bool is_valid = is_peer_name(name);
    if (const auto id = is_valid ? registry_.find_or_add(name) : std::nullopt) {
      peers.push_back(ids_.emplace(name, *id).first->second);
    } else if (log_throttle_.allows(arrived_)) {
      log::warning("ME skipping the peer name {}: {}", name.substr(0, kMaxPeerName),
                   is_valid
                       ? "articles are kept for at most 1000 peers that are not configured"
                       : "a name has at most 255 letters, digits, dots, dashes or underscores");
    }
  }
  std::ranges::sort(peers);
  peers.erase(std::unique(peers.begin(), peers.end()), peers.end());
  return peers;
}

void Enqueuer::forget_peer_lists() {
  lists_.clear();
  list_bytes_ = 0;
  last_list_ = nullptr;
}

void Enqueuer::save_note(const std::string& key, std::string value) {
  notes_[key] = std::move(value);
}

queue::Ticket Enqueuer::publish(const queue::Origin& origin) {
  owner_.check();
  arrived_ = kNever;
  if (last_line_ >= last_line_saved_ + 1s) {
    last_line_saved_ = last_line_;
    save_note(kLastLineNote, std::to_string(to_wall(last_line_).time_since_epoch() / 1s));
  }
  queue::Arrivals arrivals = admission_.take();
  for (const auto& arrival : arrivals) {
    if (!queue::is_resend(arrival->traffic)) continue;
    auto [key, value] = resent_.add(*arrival);
    save_note(key, std::move(value));
  }
  const queue::Ticket ticket =
      queue_.submit({.arrivals = arrivals, .notes = std::exchange(notes_, {})}, origin);
  if (!arrivals.empty()) registry_.deliver(std::move(arrivals));
  return ticket;
}

bool Enqueuer::is_durable(queue::Ticket ticket) const { return queue_.is_durable(ticket); }

}  // namespace ringfeed::input
