// Every peer that the queue knows by name: its id, and what is asked of it. Only the main thread
// uses this class.
//
// A peer is known once the configuration or an input line has named it. Articles for a name that is
// not configured are kept, since the name is usually one that the operator is about to add. What
// must outlast a restart is stored as notes in the queue, because innd restarts its feeder at times
// that the operator does not choose.
//
// A line that names no peers goes to the configured ones. After a crash it may be read again, and a
// peer that has left the file meanwhile must not lose it. So the names are committed, if the disk
// allows, before any line goes to them, and the next run keeps those names until it has read all
// earlier input.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "feeder/peer/peer.h"
#include "feeder/queue/queue.h"

namespace ringfeed::sender {

class PeerDirectory {
 public:
  struct KnownPeer {
    queue::PeerId id{};
    bool is_paused = false;
    bool was_never_configured = false;
  };
  using ByName = std::map<std::string, KnownPeer, std::less<>>;

  PeerDirectory(queue::Queue& queue, const queue::Summary& stored, bool is_after_crash);

  // Adds the peers of the configuration. Call it before any of the rest. If one is new, this waits
  // for a commit.
  void configure(std::shared_ptr<const config::Settings> settings);
  // All the input that an earlier run may have read has been read again.
  void record_input_caught_up();
  // Whether the lines that a run had read when it crashed are still to be read again.
  bool has_inherited_peers() const { return !inherited_names_.empty(); }
  // For a name that is not known yet. Returns nothing if there are too many such peers.
  std::optional<queue::PeerId> add_unconfigured(std::string_view name);
  // Returns whether that is a change. The peer must be known.
  bool set_paused(const std::string& name, bool is_paused);

  const ByName& all() const { return peers_; }
  // The peers that get a line which names none. While the configuration has no peers, which is
  // probably a mistake, these are the last ones that it had.
  const std::vector<queue::PeerId>& configured() const { return configured_; }
  // The peer must be known.
  peer::PeerConfig config_of(const std::string& name) const;
  peer::ResourceLimits resource_limits() const;

  // What the last run remembered of the peer. It is given only once.
  peer::History take_history(const std::string& name);
  // The names that add_unconfigured() has met since the last call.
  std::vector<std::string> take_new_unconfigured() { return std::exchange(new_unconfigured_, {}); }

  static bool is_paused(const queue::Summary& stored, const std::string& name);
  // Whether a note in the queue belongs to this class.
  static bool owns_note(std::string_view key);

 private:
  KnownPeer& find_or_add(std::string_view name);
  void update_configured();
  void forget_removed_peers();
  void set_flag(std::string_view prefix, std::string_view name, bool is_set);

  queue::Queue& queue_;
  std::shared_ptr<const config::Settings> settings_;
  std::map<std::string_view, std::shared_ptr<const config::PeerSettings>> in_file_;
  ByName peers_;
  std::vector<bool> ids_in_use_;
  std::vector<queue::PeerId> configured_;
  std::set<std::string> configured_names_;
  // Those of a run that crashed, until the input has caught up.
  std::set<std::string> inherited_names_;
  std::map<std::string, peer::History> histories_;
  std::vector<std::string> new_unconfigured_;
  Instant not_before_{};  // the end of initial-sleep
  ThreadOwner owner_;
};

}  // namespace ringfeed::sender
