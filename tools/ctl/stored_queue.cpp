#include "tools/ctl/stored_queue.h"

#include <unistd.h>

#include <algorithm>

#include "feeder/config/unknown_peer.h"
#include "feeder/control/client.h"
#include "feeder/queue/clock.h"

namespace ringfeed::ctl {

Result<> require_queue_folder(const TargetFeeder& target) {
  if (::access(target.layout.root.c_str(), X_OK) == 0) return {};
  if (errno != ENOENT) return os_error(target.layout.root);
  return Error{"ringfeed has no queue in " + target.settings.backlog_directory +
                   "; give the same -c and -b as to the feeder",
               ErrorKind::not_found};
}

Result<StoredQueue> StoredQueue::open(const TargetFeeder& target, lmdb::Access access) {
  if (auto found = require_queue_folder(target); !found) return found.error();
  auto store = queue::Store::open(target.layout.queue, access);
  if (!store) return store.error();
  auto contents = (*store)->summary();
  if (!contents) return contents.error();
  // The stored times are of the queue's own clock.
  set_clock(queue::resume_clock(contents->notes, queue::MachineTime::now()).now);
  return StoredQueue{std::move(*store), std::move(*contents)};
}

Result<StoredQueue> StoredQueue::read_latest(const TargetFeeder& target) {
  (void)control::ask(target.layout.control_socket, {.verb = control::Verb::commit}, 2s);
  return open(target, lmdb::Access::read_only);
}

Result<std::vector<queue::PeerRecord>> StoredQueue::peers(const TargetFeeder& target,
                                                          const std::string& name) const {
  std::vector<queue::PeerRecord> chosen = contents.peers;
  std::erase_if(chosen, [&](const auto& peer) { return !name.empty() && peer.name != name; });
  if (chosen.empty() && !name.empty() && target.settings.find_peer(name) == nullptr) {
    return config::unknown_peer(name, target.settings.peer_names());
  }
  std::ranges::sort(chosen, {}, &queue::PeerRecord::name);
  return chosen;
}

peer::History StoredQueue::history_of(const std::string& name) const {
  const auto note = contents.notes.find(peer::history_key(name));
  return peer::decode_history(note != contents.notes.end() ? note->second : "");
}

}  // namespace ringfeed::ctl
