// Stands for the PeerRegistry and its sender threads. It runs the real PeerDirectory and the real
// peers, with the simulation's network and spool.
#pragma once

#include "feeder/app/open_queue.h"
#include "feeder/sender/peer_registry.h"
#include "tests/sim/feeder/installation.h"

namespace ringfeed::sim {

class Senders final : public sender::Recipients, Background {
 public:
  Senders(Installation& installation, const app::OpenedQueue& opened);
  ~Senders() override { installation_.senders = nullptr; }

  // These are for the worker's main thread. configure() fails if the queue cannot be read.
  Result<> configure(const std::shared_ptr<const config::Settings>& settings);
  std::optional<queue::PeerId> find_or_add(std::string_view name) override;
  const std::vector<queue::PeerId>& configured() const override { return directory_.configured(); }
  void deliver(queue::Arrivals arrivals) override;
  void record_input_caught_up();
  bool has_inherited_peers() const { return directory_.has_inherited_peers(); }
  // Closes every connection, and returns the last statuses.
  std::vector<peer::PeerStatus> stop();

  // Gives the peers their turns. Returns when to call again, by the world's time.
  Instant step();
  void retry_now(const std::string& name);
  void pause(const std::string& name, bool is_paused);

  void check_counters();
  // Describes the configured peers that have a backlog. It is empty if there are none.
  std::string describe_backlogs();
  // Checks that only articles which are set aside are left in the store, and returns those.
  std::set<Pair> audit_store();

 private:
  struct Account {
    std::shared_ptr<const config::PeerSettings> settings;
    std::uint64_t inherited = 0;
    std::uint64_t backlog_bytes = 0;
    std::set<std::size_t> concluded;
  };

  void run(std::function<void()> job, std::function<void()> then) override;
  Result<> start_peer(const std::string& name, queue::PeerId id);
  peer::Peer* find(const std::string& name);
  void record_outcome(const std::string& name, peer::Outcome outcome, const queue::Entry& entry,
                      std::string_view reason);

  Installation& installation_;
  World& world_ = installation_.world;
  const std::shared_ptr<Process> process_ = installation_.machine.threads.current();
  const app::OpenedQueue& opened_;
  sender::PeerDirectory directory_;
  queue::Client client_;
  peer::ArticleCache cache_;
  std::optional<sender::PeerScheduler> scheduler_;
  queue::Sequence end_;
  std::map<std::string, Account> accounts_;  // of the peers that have been started
  std::map<queue::PeerId, std::string> names_;
  // Each has a share of the queue, which must be closed before the next worker opens it.
  using Jobs = std::map<std::uint64_t, std::pair<std::function<void()>, std::function<void()>>>;
  const std::shared_ptr<Jobs> jobs_ = std::make_shared<Jobs>();
  std::uint64_t jobs_started_ = 0;
};

}  // namespace ringfeed::sim
