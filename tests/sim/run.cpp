#include "tests/sim/run.h"

#include <fmt/ranges.h>

#include "tests/sim/feeder/senders.h"
#include "tests/sim/innd.h"
#include "tests/sim/scenario.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::sim {
namespace {

constexpr Duration kTimeToFinish = 1h;
constexpr std::uint64_t kMaxStepsInAnInstant = 20'000;

class Run {
 public:
  explicit Run(std::uint64_t seed) : world_(seed) {
    // One name is the start of another, as a line that is cut among the names must show.
    const std::vector<std::string> names{kFirstPeer, "peer1", "peer12"};
    for (std::size_t count = 1 + world_.below(3); peers_.size() < count;) {
      const std::string& name = names[peers_.size()];
      const bool is_healthy = has_healthy_peer_ && name == kFirstPeer;
      peers_.push_back(std::make_shared<config::PeerSettings>(
          is_healthy ? config::default_peer(name) : draw_settings(world_, name)));
      sites_[name] = is_healthy ? healthy_site() : draw_site(world_, *peers_.back());
    }
    installation_.settings = draw_process_settings();
    machine_.on_failed_call = [this] { oracle_.record_failed_call(); };
    machine_.on_log = [this](std::string_view text) { oracle_.record_log(text); };
    innd_.emplace(installation_, installation_.settings->peer_names());
  }

  Run(const Run&) = delete;
  ~Run() {
    innd_->stop();
    machine_.threads.kill_all();
    machine_.threads.run_ready();
  }

  Summary run() {
    innd_->start();
    const Instant calm = world_.now() + world_.one_of({4s, 15s, 15s, 60s});
    const std::size_t burst = world_.one_of({1, 3, 10, 40});
    every(world_.one_of({300ms, 1000ms, 3000ms}), calm,
          [this, burst] { innd_->write_lines(1 + world_.below(burst)); });
    every(world_.one_of({3s, 20s, 600s}), calm, [this] { now_or_at_a_call([this] { kill(); }); });
    every(world_.one_of({8s, 30s, 600s}), calm,
          [this] { now_or_at_a_call([this] { cut_power(); }); });
    every(world_.one_of({2s, 10s, 600s}), calm, [this] { restart(); });
    every(10s, calm, [this] { disturb(); });
    run_for(calm - world_.now());

    world_.is_calm = true;
    configure(true);
    reload();
    finish(calm + kTimeToFinish);
    return {oracle_.outcomes, crashes_, oracle_.digest};
  }

 private:
  std::shared_ptr<config::Settings> draw_process_settings() {
    auto settings = std::make_shared<config::Settings>();
    settings->backlog_directory = folder_ / "backlog";
    settings->queue_folder = folder_ / "backlog/@ringfeed";
    settings->spill_files = {folder_ / "outgoing/spill"};
    if (world_.one_in(4)) settings->input_file = folder_ / "outgoing/funnel";
    settings->backlog_newfile_period = 600s;
    settings->gather_time = world_.one_of({0ms, 5ms});
    settings->peers.assign(peers_.begin(), peers_.end());
    must(make_directories(settings->backlog_directory));
    must(make_directories(folder_ / "outgoing"));
    return settings;
  }

  void run_for(Duration time) {
    const Instant end = world_.now() + time;
    for (std::uint64_t steps = 0; world_.now() < end;) {
      Instant next = machine_.threads.run_ready();
      if (is_power_failing_) restore_power();
      if (installation_.senders != nullptr) {
        next = installation_.senders->step();
        next = std::min(next, machine_.threads.run_ready());
      }
      const Instant last = world_.now();
      if (!is_power_failing_)
        world_.advance(std::min(next, end), [this] { use_clock_of_worker(); });
      steps = world_.now() == last ? steps + 1 : 0;
      require(steps < kMaxStepsInAnInstant, "a busy loop");
    }
  }

  void use_clock_of_worker() {
    if (installation_.worker != nullptr) machine_.threads.use_clock_of(*installation_.worker);
  }

  void every(Duration mean, Instant until, const std::function<void()>& act) {
    const Instant time = world_.now() + world_.up_to(2 * mean);
    if (time >= until) return;
    world_.at(time, [=, this] {
      act();
      every(mean, until, act);
    });
  }

  void now_or_at_a_call(const std::function<void()>& act) {
    world_.one_in(3) ? act() : machine_.at_some_call(act);
  }

  void kill() {
    if (world_.is_calm) return;
    ++crashes_;
    oracle_.record_fault();
    innd_->kill_feeder();
    if (world_.one_in(3)) configure(false);
  }

  void cut_power() {
    if (world_.is_calm || is_off_) return;
    machine_.trace("the power fails");
    ++crashes_;
    is_power_failing_ = is_off_ = true;
    innd_->stop();
    oracle_.record_power_cut();
    machine_.threads.kill_all();
  }

  void restore_power() {
    is_power_failing_ = false;
    machine_.cut_power();
    if (world_.one_in(3)) configure(false);
    world_.at(world_.now() + world_.up_to(2s), [this] {
      is_off_ = false;
      innd_->start();
    });
  }

  // Restarts often come in quick succession.
  void restart() {
    if (world_.is_calm) return;
    innd_->disturb();
    if (world_.one_in(2)) {
      world_.at(world_.now() + world_.up_to(world_.one_of({5ms, 500ms})), [this] {
        innd_->write_lines(1);
        restart();
      });
    }
  }

  // Edits the file, which may leave any peer but the first out of it.
  void configure(bool has_all_peers) {
    auto settings = std::make_shared<config::Settings>(*installation_.settings);
    settings->peers.clear();
    for (const auto& peer : peers_) {
      if (has_all_peers || peer->name == kFirstPeer || world_.one_in(2))
        settings->peers.push_back(peer);
    }
    machine_.trace(fmt::format("the file has {}", fmt::join(settings->peer_names(), " ")));
    installation_.settings = settings;
  }

  void reload() {
    oracle_.record_restart(1s);
    if (installation_.worker != nullptr) installation_.worker->signal(&Worker::must_reload);
  }

  void disturb() {
    if (installation_.senders != nullptr) installation_.senders->check_counters();
    switch (world_.below(8)) {
      case 0:
        return machine_.disk.run_short(
            world_.one_of({Disk::Lack::blocks, Disk::Lack::inodes, Disk::Lack::everything}),
            world_.up_to(20s));
      case 1:
        return machine_.step_wall_clock();
      case 2:
        configure(false);
        return reload();
      default:
        return disturb_peer(peers_[world_.below(peers_.size())]);
    }
  }

  void disturb_peer(std::shared_ptr<config::PeerSettings>& peer) {
    const std::string name = peer->name;
    Senders* senders = installation_.senders;
    if ((has_healthy_peer_ && name == kFirstPeer) || senders == nullptr) return;
    switch (world_.below(4)) {
      case 0:
        sites_[name].down_until = world_.now() + world_.up_to(20s);
        return;
      case 1:
        return senders->retry_now(name);
      case 2:
        senders->pause(name, true);
        return world_.at(world_.now() + world_.up_to(3s), [this, name] {
          if (installation_.senders != nullptr) installation_.senders->pause(name, false);
        });
      default:
        peer = std::make_shared<config::PeerSettings>(*peer);
        peer->link.port += world_.below(2);
        peer->max_connections =
            std::max<std::uint32_t>(1 + world_.below(4), peer->initial_connections);
        peer->tunes_connections = peer->max_connections == 2;
        configure(true);
        return reload();
    }
  }

  // Returns what keeps the run from being over, or nothing.
  std::string work_left() {
    use_clock_of_worker();
    if (installation_.senders == nullptr || !installation_.worker->is_caught_up ||
        !innd_->is_settled()) {
      return "the input is not all read";
    }
    const std::string backlogs = installation_.senders->describe_backlogs();
    if (!backlogs.empty()) return "stalled: " + backlogs;
    const auto lost = oracle_.find_unanswered();
    return lost ? fmt::format("{} was lost for {}", lost->first, lost->second) : "";
  }

  void finish(Instant deadline) {
    const bool has_poison =
        std::ranges::any_of(sites_, [](const auto& site) { return site.second.habits.poison > 0; });
    // The second round shows that every outcome is committed within ten seconds.
    for (int rounds_done = 0; rounds_done < 2;) {
      const std::uint64_t outcomes_before = oracle_.outcomes;
      run_for(12s);
      if (oracle_.outcomes != outcomes_before) rounds_done = 0;
      const std::string left = work_left();
      rounds_done = left.empty() ? rounds_done + 1 : 0;
      require(left.empty() || world_.now() < deadline, "{}", left);
      // Only an article that gets through shows that another is at fault, so a few more come.
      if (has_poison && left.starts_with("stalled")) innd_->write_lines(1);
    }
    installation_.senders->check_counters();
    oracle_.check_set_aside(installation_.senders->audit_store());
    if (has_healthy_peer_) oracle_.check_waits_of(sites_.at(kFirstPeer));
  }

  // Disk knows files by their inode numbers, which tmpfs does not reuse.
  testing::TempDir folder_{"/dev/shm"};
  std::map<std::string, Site> sites_;
  World world_;
  const bool has_healthy_peer_ = world_.one_in(2);
  std::vector<std::shared_ptr<config::PeerSettings>> peers_;
  Network network_{world_, sites_};
  Machine machine_{world_, folder_ / "backlog"};
  Oracle oracle_{world_, sites_};
  Installation installation_{world_, machine_, network_, oracle_};
  std::optional<Innd> innd_;
  bool is_power_failing_ =
      false;  // the processes have been killed, and the disk is still to follow
  bool is_off_ = false;
  std::uint64_t crashes_ = 0;
};

}  // namespace

Summary run(std::uint64_t seed) { return Run(seed).run(); }

}  // namespace ringfeed::sim
