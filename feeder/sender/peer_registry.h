// Starts and stops the peers on their sender threads, and passes them articles and commands. It is
// the main thread's only way to the peers, and only that thread uses it.
//
// A peer is either *running* on a sender thread or *stopped*. A stopped peer has nothing in memory
// but its last status: all that it is owed is in the queue. So whatever a running peer could not
// cope with is done by stopping it and starting it again from the store. That goes for an edit of
// its queue, a salvage, a change of `threads`, and a first backlog-limit. Starting takes one
// commit, however long the backlog is. Articles go on arriving meanwhile, and StartStateLoader sees
// that none is missed.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/log.h"
#include "feeder/sender/last_run.h"
#include "feeder/sender/peer_directory.h"
#include "feeder/sender/sender_pool.h"
#include "feeder/sender/start_state_loader.h"

namespace ringfeed::sender {

// What the input needs of the peers. The simulation has its own.
class Recipients {
 public:
  // A new name becomes a peer that is not configured. Returns nothing if there are too many such.
  virtual std::optional<queue::PeerId> find_or_add(std::string_view name) = 0;
  virtual const std::vector<queue::PeerId>& configured() const = 0;
  // The arrivals must have been submitted to the queue, and there must be at least one.
  virtual void deliver(queue::Arrivals arrivals) = 0;

 protected:
  ~Recipients() = default;
};

class PeerRegistry final : public Recipients {
 public:
  // `mailbox` is the main thread's.
  PeerRegistry(std::shared_ptr<queue::Queue> queue, const queue::Summary& stored, LastRun last_run,
               report::ArticleLog& article_log, std::shared_ptr<io::Mailbox> mailbox);

  // Starts feeding, or applies new settings. After a failure nothing has changed.
  Result<> configure(const std::shared_ptr<const config::Settings>& settings);
  // Call it after every pass of the loop. Returns when to call again at the latest.
  Instant step(Instant now);

  std::optional<queue::PeerId> find_or_add(std::string_view name) override;
  bool is_configured(const std::string& name) const {
    return directory_.config_of(name).is_configured;
  }
  const std::vector<queue::PeerId>& configured() const override { return directory_.configured(); }
  void deliver(queue::Arrivals arrivals) override;
  bool has_inherited_peers() const { return directory_.has_inherited_peers(); }
  // All the input that an earlier run may have read has been delivered.
  void record_input_caught_up();
  bool awaits_input_caught_up() const { return !input_has_caught_up_; }

  // In these three, an empty name means every peer, and an unknown one is an error. Resuming and
  // retrying both end a hold on old news.
  Result<std::vector<std::string>> names(const std::string& name) const;
  Result<> set_paused(const std::string& name, bool is_paused);
  Result<> retry_now(const std::string& name);

  // The name must be known. A peer that is stopped has no lines.
  peer::TranscriptPage read_transcript(const std::string& name, std::uint64_t from);
  std::vector<std::string> take_new_unconfigured() { return directory_.take_new_unconfigured(); }

  // Waits until every sender thread has passed its changes to the queue.
  void submit_changes();
  // Stops a peer, so that its part of the store can be edited, until as many calls of end_edit().
  queue::PeerId begin_edit(const std::string& name);
  // For a peer that is being edited.
  void forget_import(const std::string& name);
  // For two peers that are being edited, when the articles of one go to the other.
  void share_reservations(const std::string& from, const std::string& to);
  // `left_out` is added to the peer's counters. `done` is called once the peer has started again,
  // or when it is clear that it will not start yet.
  void end_edit(const std::string& name, const peer::Counters& left_out,
                std::function<void()> done);

  // Has each connection close once its offers are answered. No peer starts after this.
  void wind_down();
  // How many articles are in progress, or nothing once every connection is closed.
  std::optional<std::size_t> in_progress();
  // Stops every peer and ends the sender threads. statuses() then gives the last ones.
  void stop();

  // Sorted by name. It waits for each sender thread. The queue has been given all that they count.
  std::vector<peer::PeerStatus> statuses();
  SenderPool& senders() { return senders_; }

 private:
  struct RunState {
    queue::PeerId id{};
    bool is_running = false;
    bool measures_backlog = false;

    // The rest is for while it is stopped.
    peer::PeerStatus last_status;  // with the counts of what has happened since
    unsigned edits = 0;
    std::optional<std::uint64_t> load;  // the number of the load that is under way
  };

  void start_first_time(const std::string& name, queue::PeerId id);
  void load(
      const std::string& name, std::function<void()> done = [] {});
  void finish_load(const std::string& name, Result<LoadedPeer> loaded);
  void run(const std::string& name, LoadedPeer loaded);
  void stop(RunState& state);
  void stop_all();
  void end_hold(const std::string& name);
  void forget_hold(const std::string& name);
  peer::PeerStatus status_while_stopped(const std::string& name, const RunState& state) const;
  void send_config(const std::string& name);
  bool needs_measuring(const std::string& name) const;

  std::shared_ptr<queue::Queue> queue_;
  LastRun last_run_;
  std::map<std::string, queue::PeerRecord> stored_;  // of the peers that have never been started
  queue::ResentRanges stored_resent_;
  bool forgets_holds_ = false;
  PeerDirectory directory_;
  SenderPool senders_;
  std::map<std::string, RunState> states_;
  std::map<queue::PeerId, RunState*> stopped_;

  queue::Sequence end_;  // of all that has been delivered
  bool input_has_caught_up_ = false;
  bool is_winding_down_ = false;
  std::uint64_t loads_ = 0;
  Instant next_load_ = kNever;  // after one has failed
  log::Throttle load_log_throttle_;
  StartStateLoader loader_;
  ThreadOwner owner_;
};

}  // namespace ringfeed::sender
