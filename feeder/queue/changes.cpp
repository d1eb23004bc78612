#include "feeder/queue/changes.h"

#include "common/result.h"

namespace ringfeed::queue {
namespace {

template <class T>
void move_to_end(std::vector<T>& from, std::vector<T>& to) {
  to.insert(to.end(), std::make_move_iterator(from.begin()), std::make_move_iterator(from.end()));
  from.clear();
}

template <class Key>
void move_over(std::map<Key, std::string>& from, std::map<Key, std::string>& to) {
  for (auto& [key, value] : from) to[key] = std::move(value);
  from.clear();
}

}  // namespace

bool Changes::empty() const {
  return new_peers.empty() && arrivals.empty() && waiting_added.empty() &&
         waiting_removed.empty() && retries_added.empty() && retries_removed.empty() &&
         asides_added.empty() && asides_removed.empty() && damage.empty() && notes.empty();
}

void Changes::absorb(Changes&& later) {
  RINGFEED_ASSERT(later.waiting_added.empty());
  move_over(later.new_peers, new_peers);
  move_to_end(later.arrivals, arrivals);
  move_to_end(later.waiting_removed, waiting_removed);
  move_to_end(later.retries_added, retries_added);
  move_to_end(later.retries_removed, retries_removed);
  move_to_end(later.asides_added, asides_added);
  move_to_end(later.asides_removed, asides_removed);
  move_to_end(later.damage, damage);
  move_over(later.notes, notes);
}

void Changes::withdraw(PeerId peer) {
  const auto names_peer = [peer](const auto& change) { return change.peer == peer; };
  const auto starts_with_peer = [peer](const auto& pair) { return pair.first == peer; };
  std::erase_if(waiting_removed, names_peer);
  std::erase_if(retries_added, names_peer);
  std::erase_if(retries_removed, starts_with_peer);
  std::erase_if(asides_added, starts_with_peer);
  std::erase_if(asides_removed, starts_with_peer);
}

}  // namespace ringfeed::queue
