// The record of what really happened, against which the promises of docs/guarantees.md are checked:
//
// - Each article that innd wrote gets an outcome at each of its peers, and that outcome is true.
// - A kill loses nothing while another process holds the channel. A power cut loses no line that is
//   a second old. A line that a restart cut in two is joined, or else its loss is logged.
// - No peer is given an article that innd did not name it for.
// - A healthy peer is offered each new article within half a second, whatever the others do.
//
// The two bounds on time start anew after a kill or a failed call. The bound on waiting also leaves
// out the moments of a restart. Once some input has been lost, or held up by a failing disk, the
// parts of two cut lines may be joined.
#pragma once

#include <optional>
#include <set>
#include <vector>

#include "feeder/config/settings.h"
#include "feeder/peer/status.h"
#include "tests/sim/server.h"

namespace ringfeed::sim {

using Pair = std::pair<std::size_t, std::string>;  // an article and a peer

// Every line is for this peer, and every configuration has it.
inline const std::string kFirstPeer = "peer0";

class Oracle {
 public:
  Oracle(World& world, const std::map<std::string, Site>& sites) : world_(world), sites_(sites) {}

  // Returns the article. With no `peers`, the configuration decides.
  std::size_t add_line(const std::set<std::string>& peers);
  enum class Medium { channel, funnel, spill };
  // Some of the line has been written. `is_whole` says that all of it now has.
  void record_written(std::size_t article, Medium medium, bool is_whole);
  void record_cut(std::size_t article) { lines_[article].is_cut = true; }
  // innd has dropped the line, or the rest of it.
  void record_dropped(std::size_t article);
  // Some of the line has gone from the channel or the disk, in a way that the promises allow.
  void excuse(std::size_t article);

  void record_fault();
  void record_restart(Duration length) {
    restarts_.emplace_back(world_.now(), world_.now() + length);
  }
  void record_power_cut();
  void record_log(std::string_view text);
  // Journals may have been stamped out of order.
  void doubt_order() { is_order_in_doubt_ = true; }

  // `is_routed_durably` says that the queue has the names of the configured peers on disk.
  void record_queued(const Pair& pair, bool is_routed_durably);
  // `is_over_limit` says that the peer's backlog is over its backlog-limit.
  void record_outcome(const Pair& pair, peer::Outcome outcome, std::string_view reason,
                      const config::PeerSettings& settings, bool is_over_limit);
  // A crash after part of a commit has the same lines read, and queued, again.
  bool may_repeat() const { return may_repeat_; }
  void record_failed_call();
  bool was_queued(std::size_t article) const { return lines_[article].was_queued; }
  bool has_logged_loss() const { return has_logged_loss_; }

  // Returns an article that a peer is owed, with no outcome and no good reason for that.
  std::optional<Pair> find_unanswered() const;
  void check_set_aside(const std::set<Pair>& stored) const;
  void check_waits_of(const Site& healthy) const;

  std::uint64_t outcomes = 0;
  std::uint64_t digest = 0;  // of every outcome and its time

 private:
  using Spans = std::vector<std::pair<Instant, Instant>>;  // by their starts

  struct Line {
    std::set<std::string> peers;
    bool is_unrouted = false;
    Instant made{};
    Instant written = kNever;
    Instant first_queued = kNever;
    bool is_in_channel = false;
    bool is_spilled = false;
    bool is_cut = false;
    bool is_excused = false;
    bool is_logged_lost = false;
    bool was_queued = false;
    bool may_be_misjoined = false;
  };

  bool is_true(const Pair& pair, peer::Outcome outcome, std::string_view reason,
               const config::PeerSettings& settings, bool is_over_limit) const;

  World& world_;
  const std::map<std::string, Site>& sites_;
  std::vector<Line> lines_;
  std::map<Pair, peer::Outcome> outcomes_;
  Spans faults_;
  Spans restarts_;
  // A head that has no tail can keep others from being joined.
  bool has_dropped_tail_ = false;
  // With a part of the input gone as well, fragments can match that are not of one line.
  bool is_order_in_doubt_ = false;
  bool has_logged_loss_ = false;
  bool may_repeat_ = false;
};

}  // namespace ringfeed::sim
