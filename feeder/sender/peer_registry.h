// Every peer that has a name, and the lanes that feed them. For the main thread.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "feeder/queue/admission.h"
#include "feeder/sender/last_run.h"
#include "feeder/sender/sender_thread.h"
#include "feeder/sender/start_state_loader.h"

namespace ringfeed::sender {

class PeerRegistry {
 public:
  PeerRegistry(std::shared_ptr<queue::Queue> queue, const queue::Summary& contents,
               LastRun last_run, report::ArticleLog& article_log,
               std::shared_ptr<io::Mailbox> mailbox);

  // Starts feeding, or applies new settings. After a failure nothing has changed.
  Result<> configure(std::shared_ptr<const config::Settings> settings);

  // Adds a peer that is not configured. Nothing if there are too many of those.
  std::optional<queue::PeerId> find_or_add(std::string_view name);
  // Those that get a line which names no peers. While the configuration has none, they are the
  // last that it had.
  const std::vector<queue::PeerId>& configured() const { return configured_; }

  // The arrivals must have been submitted to the queue.
  void deliver(queue::Arrivals arrivals);
  // All the input that an earlier run may have read has been delivered.
  void note_input_caught_up();
  bool awaits_input_caught_up() const { return !input_has_caught_up_; }

  // Call it after every turn of the loop. Returns when to call again at the latest.
  Instant step(Instant now);

  // An empty name means every peer.
  Result<> set_paused(const std::string& name, bool paused);
  Result<> retry_now(const std::string& name);
  Result<std::vector<std::string>> names(const std::string& name);

  // Has every lane hand its changes to the queue.
  void submit_changes();
  // Stops one peer, so that its part of the store can be edited, until as many calls of resume().
  queue::PeerId suspend(const std::string& name);
  // `dropped` is for its counters. Calls `done` once the peer has started from the store again.
  void resume(const std::string& name, std::uint64_t dropped, std::function<void()> done);

  void wind_down();
  // How many articles are in progress, or nothing once every connection is closed.
  std::optional<std::size_t> in_progress();

  // Ends all feeding. The statuses then stay as they were.
  void stop();

  std::vector<peer::PeerStatus> statuses();  // by name
  std::string io_backend() const { return io_backend_; }
  const std::shared_ptr<spool::Spool>& spool() const { return spool_; }

  // Whether a note in the queue is one of ours.
  static bool owns_note(std::string_view key);

 private:
  struct Member {
    queue::PeerId id{};
    bool is_paused = false;
    bool was_never_configured = false;

    bool is_seated = false;  // in a lane
    bool is_measured = false;
    // The rest is for while it is not seated.
    peer::PeerStatus status;
    std::optional<queue::PeerRecord> first_record;  // until it has been started once
    unsigned suspensions = 0;
    std::optional<std::uint64_t> load;  // the number of the one that is under way
  };
  using Members = std::map<std::string, Member, std::less<>>;

  Result<> start_lanes(const config::Settings& settings,
                       const std::shared_ptr<spool::Spool>& spool);
  SenderThread& lane_of(const Member& member) { return *lanes_[number(member.id) % lanes_.size()]; }
  Members::iterator enrol(std::string_view name);
  peer::PeerConfig orders_for(const std::string& name, const Member& member) const;
  void send_orders(const std::string& name, const Member& member);
  void share_memory();
  void remember_configured();
  bool needs_measuring(const std::string& name, const Member& member) const;
  void start(const std::string& name, Member& member);
  void load(const std::string& name, Member& member, std::function<void()> done = {});
  void seat(const std::string& name, Member& member, StartStateLoader::Loaded loaded);
  void unseat(Member& member);
  Result<> for_named(const std::string& name,
                     const std::function<void(const std::string&, Member&)>& act);

  std::shared_ptr<queue::Queue> queue_;
  LastRun last_run_;
  report::ArticleLog& article_log_;
  std::shared_ptr<const config::Settings> settings_;
  std::map<std::string_view, std::shared_ptr<const config::PeerSettings>> in_file_;
  std::shared_ptr<spool::Spool> spool_;
  std::vector<std::unique_ptr<SenderThread>> lanes_;
  std::string io_backend_;
  Instant not_before_{};

  Members members_;
  std::vector<bool> ids_in_use_;
  std::vector<queue::PeerId> configured_;
  std::string configured_names_;
  queue::Sequence end_;  // of all that has been delivered
  bool input_has_caught_up_ = false;
  bool is_winding_down_ = false;

  std::map<queue::PeerId, Member*> waiting_for_seat_;
  std::uint64_t loads_ = 0;
  Instant next_load_ = kNever;  // after one has failed
  log::Throttle load_log_throttle_;
  StartStateLoader loader_;
};

}  // namespace ringfeed::sender
