// Keeps a running peer's History up to date, saves it, and logs the start and the end of each
// trouble. It belongs to the peer's sender thread.
//
// Trouble can seem to end when it has not, as when a peer greets us and then hangs up again. So it
// keeps its starting time unless the peer has answered meanwhile, or a minute has passed.
#pragma once

#include <array>
#include <functional>
#include <string>

#include "feeder/peer/backlog_trend.h"
#include "feeder/peer/start_state.h"
#include "feeder/queue/client.h"

namespace ringfeed::peer {

class HistoryKeeper {
 public:
  // `reason` gives the commonest reason for the present trouble, if there is one.
  HistoryKeeper(std::string name, queue::Client& queue, const StartState& start, Instant now,
                std::function<std::string()> reason);

  struct Observation {
    Trouble trouble = Trouble::none;
    Instant last_progress{};
    Instant last_accepted{};
    std::uint64_t waiting = 0;  // the backlog, less what is in progress
    std::string_view hold;
    ConnectionRefusal refusal;
  };
  // Call it at each step, and before describe().
  void observe(const Observation& seen, Instant now);
  void record_import(Instant arrived, queue::Sequence end);
  void record_imports_taken() { history_.forget_import(); }

  const History& history() const { return history_; }
  // Fills in the trouble, the times and the trend, and saves what has not been saved yet. `status`
  // must have the age of its backlog. Articles up to `delay` old are not late.
  void describe(PeerStatus& status, Duration delay, Instant now);

 private:
  void change_trouble(Trouble trouble, Instant now);
  void save(Instant now);

  const std::string name_;
  queue::Client& queue_;
  std::function<std::string()> reason_;
  History history_;
  History saved_;
  Instant next_save_{};
  BacklogTrend trend_;

  Trouble shown_ = Trouble::none;
  Instant shown_since_;
  Instant trouble_last_seen_;
  std::array<Instant, kTroubleTable.size()> next_logs_{};
  bool has_logged_ = false;
};

}  // namespace ringfeed::peer
