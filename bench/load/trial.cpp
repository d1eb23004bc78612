#include "bench/load/trial.h"

#include <fcntl.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>

#include "bench/load/channel_writer.h"
#include "bench/load/feeder_setup.h"
#include "bench/load/feeder_status.h"
#include "bench/sink/process.h"
#include "common/print.h"
#include "common/thread.h"

namespace ringfeed::load {
namespace {

// While it serves the sink, the trial checks this often whether what it waits for has happened.
constexpr Duration kCheckPeriod = 5ms;
constexpr Duration kProgressPeriod = 200ms;
constexpr Duration kStatusPeriod = 200ms;
constexpr Duration kConnectWait = 5s;
constexpr Duration kStartUpTail = 1s;
constexpr Duration kExitWait = 20s;

Result<> check_plan(const TrialPlan& plan) {
  const bool ours = plan.feeder == FeederKind::ringfeed;
  const bool limit = plan.feeder == FeederKind::limit;
  if (plan.rate > 0 && (plan.batch || limit)) return Error{"--rate needs a feeder on a channel"};
  for (const PeerPlan& peer : plan.peers) {
    const bool encrypts = limit && plan.send_method == "tls";
    if (encrypts && peer.behaviour.tls != sink::SinkTls::implicit) {
      return Error{"--send-method tls needs --tls implicit"};
    }
    const bool needs_tls = peer.behaviour.tls != sink::SinkTls::none && !encrypts;
    if (!ours && (needs_tls || peer.behaviour.compress)) {
      return Error{"only ringfeed can use tls or compress"};
    }
    if (!peer.comes_up() && (!ours || plan.batch)) {
      return Error{"down=forever needs ringfeed on a channel, to ask it what it has queued"};
    }
    if (limit && (peer.first != 0 || peer.end != plan.peers[0].end)) {
      return Error{"the limit sends every peer the same articles, from the first"};
    }
  }
  return {};
}

class Trial {
 public:
  Trial(const TrialPlan& plan, const GeneratedSpool& spool, sink::SinkServer& server)
      : plan_(plan),
        spool_(spool),
        server_(server),
        writer_(spool, plan.peers, plan.rate, plan.gaps) {
    result_.peers.resize(plan.peers.size());
    for (std::size_t i = 0; i < plan.peers.size(); ++i) {
      result_.peers[i].name = plan.peers[i].behaviour.name;
      result_.peers[i].expected = plan.peers[i].articles();
      if (plan.rate > 0 && !plan.peers[i].queued) record_latency(i);
    }
  }
  Trial(const Trial&) = delete;
  ~Trial() { end_input(); }

  Result<> launch() {
    const auto commands = set_up_feeder(plan_, spool_, server_);
    if (!commands) return commands.error();
    const WorkFiles files(plan_.work);
    const auto log = open_file(files.log, O_WRONLY | O_CREAT | O_APPEND);
    if (!log) return log.error();
    // innd's channel is a socket pair too.
    std::array<int, 2> ends{};
    if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
      return os_error("socketpair");
    }
    channel_.reset(ends[0]);
    const Fd feeder_end(ends[1]);
    result_.launched = clock_now();
    std::set<pid_t> groups;
    for (const Argv& command : *commands) {
      auto child = Child::start(command, files.inn_conf, feeder_end.get(), log->get());
      if (!child) return child.error();
      groups.insert(child->pid());
      children_.push_back(std::move(*child));
    }
    meter_.emplace(std::move(groups));
    return {};
  }

  TrialResult run() {
    Duration sink_cpu_before = sink::thread_cpu_time();
    ByteSize start_up_writes;
    result_.feeding = result_.launched;
    if (!plan_.batch) await_connections();
    if (waits_for_input()) {
      const ProcessUsage at_start = meter_->read();
      result_.start_up_cpu = at_start.cpu;
      start_up_writes = at_start.disk_writes;
      sink_cpu_before = sink::thread_cpu_time();
      result_.feeding = clock_now();
    }
    begin_input();
    if (plan_.target_port != 0) {
      serve_until(kNever, [this] { return feeder_has_exited(); });
    } else if (auto accounted = await_all_articles(); !accounted) {
      add_problem(accounted.error().message);
    }
    result_.ended = clock_now();
    result_.sink_cpu = sink::thread_cpu_time() - sink_cpu_before;
    result_.usage = meter_->read();
    if (plan_.show_progress) print_error("\r\x1b[K");

    if (plan_.linger > 0s) measure_idling();
    result_.usage.cpu -= result_.start_up_cpu;
    result_.usage.disk_writes.bytes -= start_up_writes.bytes;
    end_input();
    if (plan_.feeder == FeederKind::ringfeed) await_clean_exit();
    if (plan_.target_port == 0) audit();
    return std::move(result_);
  }

 private:
  // Whether the feeder has nothing to send until its input begins. If it has batch files or a
  // backlog, it starts by itself, and its start-up is timed with the rest.
  bool waits_for_input() const {
    return !plan_.batch && std::none_of(plan_.peers.begin(), plan_.peers.end(),
                                        [](const PeerPlan& peer) { return peer.queued; });
  }

  const sink::SinkCounts& counts(std::size_t peer) const {
    return server_.peers()[peer].history.counts();
  }

  void record_latency(std::size_t peer) {
    server_.peers()[peer].history.observe(
        [this, peer](Serial serial, auto milestone, Instant time) {
          if (serial < plan_.peers[peer].first || serial >= plan_.peers[peer].end) return;
          PeerResult& result = result_.peers[peer];
          Histogram& times =
              milestone == sink::Milestone::outcome ? result.to_outcome : result.to_offer;
          times.add(time - writer_.written_at(serial));
        });
  }

  // Serves the sink until `condition` is true, and returns true. Returns false if the deadline, a
  // signal or a failure of the sink comes first.
  template <class Condition>
  bool serve_until(Instant deadline, Condition condition) {
    while (!condition()) {
      const Instant next_check = clock_now() + kCheckPeriod;
      if (next_check > deadline || sink::interrupted()) return false;
      while (clock_now() < next_check) {
        if (auto turned = server_.run_once(next_check); !turned) {
          add_problem(turned.error().message);
          return false;
        }
      }
    }
    return true;
  }

  void pause_for(Duration span) {
    serve_until(clock_now() + span, [] { return false; });
  }

  void add_problem(std::string problem) { result_.problems.push_back(std::move(problem)); }

  bool feeder_has_exited() const {
    return std::all_of(children_.begin(), children_.end(),
                       [](const Child& child) { return child.exit_code().has_value(); });
  }

  void await_connections() {
    if (plan_.target_port != 0) return;
    std::size_t expected = 0;
    for (const PeerPlan& peer : plan_.peers) {
      if (peer.behaviour.down == 0s) expected += plan_.has_default_settings ? 1 : plan_.connections;
    }
    // The limit prepares its stream before it connects, and that must not be timed.
    const Duration wait = plan_.feeder == FeederKind::limit ? plan_.stall_timeout : kConnectWait;
    serve_until(clock_now() + wait,
                [&] { return server_.open_connections() >= expected || feeder_has_exited(); });
    // Time for the greeting, MODE STREAM and any handshake.
    Duration delay{};
    for (const PeerPlan& peer : plan_.peers) delay = std::max(delay, peer.behaviour.delay);
    pause_for(100ms + 4 * delay);
    // On a slow feed, the tail of the start-up would weigh as much as many articles.
    if (plan_.has_default_settings) pause_for(kStartUpTail);
  }

  void begin_input() {
    if (plan_.batch) {
      channel_.reset();
      return;
    }
    generator_ = start_thread("generator", [this] {
      // A write fails only if the feeder has gone, which the main thread notices and reports.
      if (plan_.feeder == FeederKind::limit) {
        static_cast<void>(write_all(channel_.get(), "\n", "limit"));
      } else {
        static_cast<void>(writer_.write_to(channel_.get()));
      }
      result_.generator_cpu = sink::thread_cpu_time();
    });
    // Until the last outcome the channel stays open, since its end tells a feeder to stop.
  }

  void end_input() {
    writer_.stop();
    if (channel_) ::shutdown(channel_.get(), SHUT_WR);
    if (generator_.joinable()) generator_.join();
  }

  Result<> await_all_articles() {
    if (auto answered = await_outcomes(); !answered) return answered;
    return await_backlogs();
  }

  // Waits until the peers that come up have an outcome for every article, and have sent the reply.
  Result<> await_outcomes() {
    std::uint64_t expected = 0;
    for (const PeerPlan& peer : plan_.peers) expected += peer.comes_up() ? peer.articles() : 0;
    std::uint64_t outcomes = 0;
    Instant advanced = clock_now();
    serve_until(kNever, [&] {
      const sink::SinkCounts total = server_.total();
      const Instant now = clock_now();
      if (outcomes != total.outcomes()) advanced = now;
      outcomes = total.outcomes();
      show_progress(outcomes, expected, now);
      if (outcomes >= expected) return now >= total.last_outcome;
      return now - advanced > plan_.stall_timeout ||
             (feeder_has_exited() && server_.open_connections() == 0);
    });
    if (outcomes >= expected) return {};
    if (sink::interrupted()) return Error{"interrupted"};
    if (feeder_has_exited()) {
      return Error{fmt::format("the feeder exited early, with code {}",
                               children_[0].exit_code().value_or(0))};
    }
    return Error{fmt::format("no outcome for {} s", in_seconds(plan_.stall_timeout))};
  }

  // Articles for a peer that never comes up are accounted for once the feeder has queued them.
  Result<> await_backlogs() {
    if (std::all_of(plan_.peers.begin(), plan_.peers.end(), std::mem_fn(&PeerPlan::comes_up))) {
      return {};
    }
    Error failure{"the feeder's backlog stopped short"};
    for (Instant advanced = clock_now(); clock_now() - advanced < plan_.stall_timeout;) {
      if (sink::interrupted()) return Error{"interrupted"};
      if (feeder_has_exited()) return Error{"the feeder exited early"};
      auto backlogs = ask_for_backlogs(plan_);
      if (!backlogs) failure = backlogs.error();
      bool complete = static_cast<bool>(backlogs);
      for (std::size_t i = 0; backlogs && i < plan_.peers.size(); ++i) {
        PeerResult& peer = result_.peers[i];
        if (plan_.peers[i].comes_up()) continue;
        const std::uint64_t backlog = (*backlogs)[peer.name];
        if (peer.left_queued != backlog) advanced = clock_now();
        peer.left_queued = backlog;
        complete = complete && backlog >= peer.expected;
      }
      if (complete) return {};
      pause_for(kStatusPeriod);
    }
    return failure;
  }

  void measure_idling() {
    // Give the feeder time to record the last outcomes in its status file, which is not idle work.
    pause_for(std::max<Duration>(plan_.linger, 1s));
    const ProcessUsage before = meter_->read();
    pause_for(plan_.linger);
    const ProcessUsage after = meter_->read();
    result_.linger_cpu = after.cpu - before.cpu;
    result_.linger_disk_writes = {after.disk_writes.bytes - before.disk_writes.bytes};
  }

  void await_clean_exit() {
    const bool exited =
        serve_until(clock_now() + kExitWait, [this] { return feeder_has_exited(); });
    if (!exited) {
      if (!sink::interrupted()) add_problem("the feeder did not exit at the end of its input");
    } else if (const int code = children_[0].exit_code().value_or(0);
               code != 0 && result_.problems.empty()) {
      add_problem(fmt::format("the feeder exited with code {}", code));
    }
  }

  // Copies the sink's counts into the result, and adds a problem for each peer whose articles or
  // bytes do not add up.
  void audit() {
    for (std::size_t i = 0; i < plan_.peers.size(); ++i) {
      PeerResult& peer = result_.peers[i];
      peer.counts = counts(i);
      if (peer.counts.outcomes() + peer.left_queued != peer.expected) {
        add_problem(
            fmt::format("{}: of {} articles, {} have an outcome and {} are known to be queued",
                        peer.name, peer.expected, peer.counts.outcomes(), peer.left_queued));
      }
      std::uint64_t bytes = 0;
      const sink::PeerHistory& history = server_.peers()[i].history;
      for (Serial serial = plan_.peers[i].first; serial < plan_.peers[i].end; ++serial) {
        if (history.has_accepted(serial)) bytes += spool_.sizes().size_of(serial);
      }
      if (bytes != peer.counts.accepted_bytes) {
        add_problem(fmt::format("{}: accepted {} bytes, but those articles have {}", peer.name,
                                peer.counts.accepted_bytes, bytes));
      }
    }
  }

  void show_progress(std::uint64_t outcomes, std::uint64_t expected, Instant now) {
    if (!plan_.show_progress || now < next_progress_ || expected == 0) return;
    next_progress_ = now + kProgressPeriod;
    std::string line = fmt::format("{:3}%  {} of {} offers answered", 100 * outcomes / expected,
                                   outcomes, expected);
    for (std::size_t i = 0; plan_.peers.size() <= 3 && i < plan_.peers.size(); ++i) {
      const bool down = counts(i).connections == 0;
      line += fmt::format("  {} {}", result_.peers[i].name,
                          down ? "down" : std::to_string(counts(i).outcomes()));
    }
    print_error(fmt::format("\r{:.79}\x1b[K", line));
  }

  const TrialPlan& plan_;
  const GeneratedSpool& spool_;
  sink::SinkServer& server_;
  TrialResult result_;
  ChannelWriter writer_;
  Fd channel_;
  std::thread generator_;
  std::vector<Child> children_;
  std::optional<Meter> meter_;
  Instant next_progress_{};
};

}  // namespace

Result<TrialResult> run_trial(const TrialPlan& plan, const GeneratedSpool& spool) {
  if (auto checked = check_plan(plan); !checked) return checked.error();
  std::vector<sink::Behaviour> behaviours;
  behaviours.reserve(plan.peers.size());
  for (const PeerPlan& peer : plan.peers) behaviours.push_back(peer.behaviour);
  const auto server = sink::SinkServer::create(behaviours);
  if (!server) return server.error();
  Trial trial(plan, spool, **server);
  if (auto launched = trial.launch(); !launched) return launched.error();
  return trial.run();
}

}  // namespace ringfeed::load
