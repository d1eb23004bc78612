// A keeper process and the workers that it starts. The journal, the copier, the syncer and the
// worker's standby thread are the real ones. What keeper::Keeper does with signals and child
// processes is repeated here.
#pragma once

#include "tests/sim/feeder/worker.h"

namespace ringfeed::sim {

class Keeper : public std::enable_shared_from_this<Keeper> {
 public:
  struct Events {
    std::function<void()> on_exit;  // of the keeper, as innd sees it
    // No process has the channel any more. The argument says whether the last was killed.
    std::function<void(bool)> on_channel_left;
  };

  // `channel` must stay open until on_channel_left.
  Keeper(Installation& installation, int channel, Events events);
  void start();

  void terminate();
  // Kills the keeper, its worker, or both, as chance has it.
  void kill_some();

 private:
  void keep();
  bool open_journal(std::optional<journal::WriteEnd>& write_end, Instant started);
  void start_worker(const journal::WriteEnd& write_end, int keeper_pipe);
  void record_end(const Process& process);

  Installation& installation_;
  World& world_ = installation_.world;
  Threads& threads_ = installation_.machine.threads;
  int channel_;
  Events events_;
  Fd signals_;
  std::shared_ptr<Process> process_;  // null once it has ended
  std::shared_ptr<Worker> worker_;
  Instant start_worker_at_{};
  bool is_stopping_ = false;

  // The processes that are copying the channel, or are ready to.
  std::set<const Process*> copiers_;
  bool was_last_copier_killed_ = false;
};

}  // namespace ringfeed::sim
