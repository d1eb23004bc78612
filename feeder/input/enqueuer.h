// Turns input lines into queue entries. Only the main thread uses it.
//
// publish() gives the entries to the queue and to the sender threads at the same time, so sending
// never waits for a commit. That is safe because a line stays in its source until its commit is on
// the disk.
#pragma once

#include <unordered_map>

#include "feeder/input/line_sink.h"
#include "feeder/queue/resent_ranges.h"
#include "feeder/sender/peer_registry.h"

namespace ringfeed::input {

class Enqueuer final : public LineSink {
 public:
  // Imported articles skip the fresh ones' place in memory, so that they do not delay the live
  // feed. With `has_live_feed` false, as for -x, the lines of backlog files are treated as fresh.
  Enqueuer(queue::Queue& queue, const queue::Summary& stored, sender::Recipients& peers,
           bool has_live_feed);

  bool has_room() const override { return queue_.has_room(); }
  void admit(const Line& line) override;
  void save_note(const std::string& key, std::string value) override;
  std::map<std::string, std::string> notes_at_start() const override { return notes_at_start_; }
  queue::Ticket publish(const queue::Origin& origin) override;
  void commit() override { (void)queue_.commit(); }
  bool is_durable(queue::Ticket ticket) const override;

  // When the live feed last had a line, in this run or an earlier one. The epoch if it never has.
  Instant last_line() const { return last_line_; }

  // Call it after a reload, which may have made room for names that were turned away.
  void forget_peer_lists();

 private:
  struct TextHash {
    using is_transparent = void;
    std::size_t operator()(std::string_view text) const;
  };
  using PeerIds = std::vector<queue::PeerId>;
  using PeerLists = std::unordered_map<std::string, PeerIds, TextHash, std::equal_to<>>;

  const PeerIds& peers_of(std::string_view list);
  PeerIds resolve(std::string_view list);

  queue::Queue& queue_;
  sender::Recipients& registry_;
  bool has_live_feed_;
  queue::Admission admission_;
  queue::ResentRanges resent_;  // in this run
  std::map<std::string, std::string> notes_at_start_;
  std::map<std::string, std::string> notes_;

  Instant last_line_{};
  Instant last_line_saved_{};
  Instant arrived_ = kNever;  // the time of every line until the next publish()
  std::string location_;      // reused from line to line

  // innd writes few distinct lists of peers, so each is resolved once.
  PeerLists lists_;
  std::size_t list_bytes_ = 0;
  const PeerLists::value_type* last_list_ = nullptr;
  std::unordered_map<std::string, queue::PeerId, TextHash, std::equal_to<>> ids_;
  log::Throttle log_throttle_;
  ThreadOwner owner_;
};

}  // namespace ringfeed::input
