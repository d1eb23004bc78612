// Turns input lines into queue entries, and hands them to the lanes.
#pragma once

#include <unordered_map>

#include "feeder/input/line_sink.h"
#include "feeder/sender/peer_registry.h"

namespace ringfeed::input {

class Enqueuer final : public LineSink {
 public:
  // With no live feed, there is nothing for imported lines to give way to.
  Enqueuer(queue::Queue& queue, const queue::Summary& contents, sender::PeerRegistry& peers,
           bool has_live_feed);

  bool has_room() const override { return queue_.has_room(); }
  void admit(const Line& line) override;
  void save_note(const std::string& key, std::string value) override;
  std::map<std::string, std::string> notes_at_start() const override { return notes_at_start_; }
  Ticket publish() override;
  bool is_durable(Ticket ticket) const override;

  // For when the peers may have changed.
  void forget_lists();

 private:
  struct TextHash {
    using is_transparent = void;
    std::size_t operator()(std::string_view text) const;
  };
  using Peers = std::vector<queue::PeerId>;
  using Lists = std::unordered_map<std::string, Peers, TextHash, std::equal_to<>>;

  const Peers& peers_of(std::string_view list);
  Peers resolve(std::string_view list);

  queue::Queue& queue_;
  sender::PeerRegistry& peers_;
  bool has_live_feed_;
  queue::Admission admission_;
  std::map<std::string, std::string> notes_at_start_;
  std::map<std::string, std::string> notes_;
  queue::Ticket last_ticket_{};
  Instant arrived_ = kNever;  // for all the lines until the next publish()
  std::string location_;      // scratch

  // innd writes few distinct lists of peers, so each is resolved once.
  Lists lists_;
  std::size_t list_bytes_ = 0;
  const Lists::value_type* last_list_ = nullptr;
  std::unordered_map<std::string, queue::PeerId, TextHash, std::equal_to<>> ids_;
  log::Throttle log_throttle_;
};

}  // namespace ringfeed::input
