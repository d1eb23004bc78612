#include "tests/sim/run.h"

#include "feeder/queue/admission.h"
#include "feeder/queue/store/admin.h"
#include "feeder/sender/peer_scheduler.h"
#include "feeder/sender/start_state_loader.h"
#include "tests/sim/machine.h"
#include "tests/sim/network.h"
#include "tests/sim/scenario.h"
#include "tests/sim/spool.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::sim {
namespace {

using peer::Outcome;
using queue::PeerId;
using Pair = std::pair<std::size_t, std::string>;  // an article and a peer

constexpr Duration kStormLength = 60s;
constexpr Duration kTimeToFinish = 1h;
constexpr std::uint64_t kMaxStepsInAnInstant = 20'000;

template <class T>
T must(Result<T> result) {
  require(static_cast<bool>(result), "{}", result ? "" : result.error().message);
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

std::size_t line_bytes(std::size_t article) {
  return fmt::format("{} {}\n", article, id_of(article)).size();
}

// All that a crash takes away.
struct Process {
  Process(World& world, Network& network, const std::shared_ptr<queue::Queue>& queue,
          const queue::Summary& contents, Instant now)
      : clock_lead(now - world.now()),
        clock([this, &world] { return world.now() + clock_lead; }),
        client(queue, world),
        cache(std::make_shared<Spool>(world), world),
        scheduler(network, client, cache, clock, world.below(1000)),
        admission(contents.next) {}

  Duration clock_lead;  // over the true time
  std::function<Instant()> clock;
  queue::Client client;
  peer::ArticleCache cache;
  sender::PeerScheduler scheduler;
  queue::Admission admission;
  std::size_t read = 0;  // lines of the journal
  std::map<std::string, std::uint64_t> inherited;
  std::map<std::string, std::uint64_t> backlog_bytes;
  std::set<Pair> concluded;
};

class Run {
 public:
  explicit Run(std::uint64_t seed) : world_(seed) {
    for (std::size_t count = 1 + world_.below(3); peers_.size() < count;) {
      const std::string name = fmt::format("peer{}", peers_.size());
      peers_.push_back(std::make_shared<config::PeerSettings>(draw_settings(world_, name)));
      sites_[name] = draw_site(world_, *peers_.back());
    }
  }

  Summary run() {
    start(false);
    commit();
    const Instant calm = world_.now() + kStormLength;
    every(world_.one_of({300ms, 3000ms}), calm, [this] { write_lines(1 + world_.below(burst_)); });
    every(world_.one_of({5s, 40s, 600s}), calm, [this] { crash(); });
    every(10s, calm, [this] { disturb(); });
    every(400ms, kNever, [this] { commit(); });
    world_.at(calm, [this] { world_.is_calm = true; });
    run_until([this] { return world_.is_calm; });

    // Only an article that gets through shows that another is at fault, so a few more come.
    const Instant deadline = calm + kTimeToFinish;
    for (Instant next_line = calm; backlog() > 0; next_line += 20s) {
      require(world_.now() < deadline, "stalled: {}", describe_peers());
      const bool has_poison = std::any_of(
          sites_.begin(), sites_.end(), [](const auto& site) { return site.second.habits.poison; });
      if (has_poison) write_lines(1);
      run_until([&] { return world_.now() >= next_line + 20s; });
    }
    audit();
    return summary_;
  }

 private:
  void run_until(const std::function<bool()>& done) {
    std::uint64_t steps = 0;
    for (Instant last = world_.now(); !done(); last = world_.now()) {
      const Instant next = process_->scheduler.step();
      world_.advance(next == kNever ? kNever : next - process_->clock_lead);
      steps = world_.now() == last ? steps + 1 : 0;
      require(steps < kMaxStepsInAnInstant, "a busy loop");
    }
  }

  void every(Duration mean, Instant until, const std::function<void()>& act) {
    const Instant time = world_.now() + world_.up_to(2 * mean);
    if (time >= until) return;
    world_.at(time, [=, this] {
      act();
      every(mean, until, act);
    });
  }

  void start(bool after_crash) {
    const queue::Summary contents = read_contents();
    const Instant now = queue::resume_clock(contents.notes, machine_.time()).now;
    process_ = std::make_unique<Process>(world_, network_, queue_, contents, now);
    queue_->stamp_commits([this](queue::Changes& changes) {
      queue::save_clock(changes.notes, process_->clock(), machine_.time());
    });
    process_->scheduler.set_limits({.unsent = {world_.one_of({2 * kKiB, 256 * kKiB})},
                                    .window = 1000,
                                    .read_ahead = 64,
                                    .turn = world_.one_of<std::size_t>({5, 4096})});
    process_->scheduler.set_outcome_listener(
        [this](auto name, Outcome outcome, auto entry, auto reason) {
          check_outcome({article_of(entry.message_id), std::string(name)}, outcome, reason);
        });
    for (std::uint32_t id = 0; id < peers_.size(); ++id) {
      const auto record =
          contents.peers.empty() ? queue::PeerRecord{PeerId{id}} : contents.peers[id];
      if (contents.peers.empty()) queue_->submit({.new_peers = {{record.id, peers_[id]->name}}});
      process_->inherited[peers_[id]->name] = record.totals.waiting + record.totals.retrying;
      const ByteSize size = must(queue_->with_store(
          [&](auto& store) { return sender::measure_backlog(store, record.id, contents.next); }));
      process_->backlog_bytes[peers_[id]->name] = size.bytes;
      const Instant reserved_until = after_crash ? now + peers_[id]->reservation_time : Instant();
      process_->scheduler.add(
          {record, contents.next, {}, {}, size, {reserved_until, queue::kEndOfQueue}},
          {peers_[id]});
    }
    if (contents.notes.contains("read")) process_->read = std::stoul(contents.notes.at("read"));
    read_lines();
    const queue::Sequence end = process_->admission.next();
    process_->scheduler.for_each([end](peer::Peer& peer) { peer.record_input_caught_up(end); });
  }

  queue::Summary read_contents() {
    return must(queue_->with_store([](queue::Store& store) { return store.summary(); }));
  }

  // Whatever was not committed is lost, as in a power cut. The journal is taken to be synced.
  void crash() {
    check_counters();
    world_.record_crash();
    process_.reset();
    queue_.reset();
    queue_ = must(queue::Queue::open(folder_.path()));
    if (!last_commit_was_whole_) may_repeat_below_ = journal_.size();
    if (world_.one_in(3)) machine_.reboot();
    ++summary_.crashes;
    start(true);
  }

  void commit() {
    last_commit_was_whole_ = machine_.commit(*queue_);
    require(queue_->take_salvaged_peers().empty(), "a sound queue was taken to be damaged");
  }

  void disturb() {
    const std::uint32_t id = world_.below(peers_.size());
    peer::Peer& peer = process_->scheduler.get(PeerId{id});
    process_->scheduler.refresh_clock();
    switch (world_.below(5)) {
      case 0:
        sites_[peers_[id]->name].down_until = world_.now() + world_.up_to(20s);
        return;
      case 1:
        return machine_.fill_disk(world_.up_to(20s));
      case 2:
        return peer.retry_now();
      case 3:
        return machine_.step_wall_clock();
      default:
        auto changed = std::make_shared<config::PeerSettings>(*peers_[id]);
        changed->link.port += world_.below(2);
        changed->max_connections =
            std::max<std::uint32_t>(1 + world_.below(4), changed->initial_connections);
        peers_[id] = changed;
        peer.configure({changed, true, true});
        world_.at(world_.now() + world_.up_to(3s), [this, id] {
          process_->scheduler.refresh_clock();
          process_->scheduler.get(PeerId{id}).configure({peers_[id]});
        });
    }
  }

  void write_lines(std::size_t count) {
    while (count-- > 0) {
      written_.push_back(world_.now());
      std::vector<PeerId>& named = journal_.emplace_back();
      for (std::uint32_t id = 0; id < peers_.size(); ++id) {
        if (id == 0 || !world_.one_in(3)) named.push_back(PeerId{id});
      }
    }
    read_lines();
  }

  void read_lines() {
    const auto input = world_.one_in(5) ? queue::Traffic::import : queue::Traffic::live;
    for (std::size_t& line = process_->read; line < journal_.size(); ++line) {
      process_->admission.add(
          {std::to_string(line), id_of(line), process_->clock(), journal_[line].size() > 1},
          journal_[line], input);
      for (const PeerId id : journal_[line]) {
        process_->backlog_bytes[peers_[number(id)]->name] += line_bytes(line);
      }
    }
    const queue::Arrivals arrivals = process_->admission.take();
    queue_->submit({.arrivals = arrivals, .notes = {{"read", std::to_string(process_->read)}}});
    for (const auto& arrival : arrivals) process_->scheduler.receive(*arrival);
  }

  bool is_true(const Pair& pair, Outcome outcome, std::string_view reason) {
    const auto& [article, name] = pair;
    const Site& site = sites_.at(name);
    const config::PeerSettings& settings = *peers_.at(name.back() - '0');
    switch (outcome) {
      case Outcome::accepted:
        return site.accepted.contains(article);
      case Outcome::missing:
        return is_missing(article);
      case Outcome::set_aside:
        return is_unusable(article) ||
               site.habits.odd_reply + site.habits.breaks + site.habits.poison > 0;
      case Outcome::dropped:
        if (reason == "older than max-age") {
          return settings.max_age > 0s && world_.now() >= written_[article] + settings.max_age;
        }
        if (reason != "the backlog passed its limit") return settings.drop_deferred;
        return settings.backlog_limit.bytes > 0 &&
               process_->backlog_bytes[name] > settings.backlog_limit.bytes;
      default:
        return site.declined.contains(article);
    }
  }

  void check_outcome(const Pair& pair, Outcome outcome, std::string_view reason) {
    const auto& [article, name] = pair;
    const bool may_repeat = article < may_repeat_below_;
    if (is_true(pair, outcome, reason)) {
      outcomes_[pair] = outcome;
    } else {
      // Of an article that is queued twice, one copy may be refused for the other's reservation.
      require(may_repeat && outcome == Outcome::refused, "{} was wrongly {} for {}: {}", article,
              name_of(outcome), name, reason);
    }
    const bool is_first = process_->concluded.insert(pair).second;
    require(is_first || may_repeat, "{} was counted twice for {}", article, name);
    process_->backlog_bytes[name] -= line_bytes(article);
    ++summary_.outcomes;
    summary_.digest = summary_.digest * 31 + article + world_.now().time_since_epoch().count();
  }

  void check_counters() {
    process_->scheduler.for_each([this](peer::Peer& peer) {
      const peer::PeerStatus status = peer.status();
      const peer::Counters& c = status.counters;
      const std::uint64_t concluded = c.outcomes();
      const std::uint64_t owed = process_->inherited[status.name] + c.received;
      // Two copies of an article can become one retry.
      require(owed == concluded + status.backlog ||
                  (owed > concluded + status.backlog && may_repeat_below_ > 0),
              "the counters of {} do not add up", status.name);
    });
  }

  std::uint64_t backlog() {
    std::uint64_t total = 0;
    process_->scheduler.for_each([&](peer::Peer& peer) { total += peer.status().backlog; });
    return total;
  }

  std::string describe_peers() {
    std::string text;
    process_->scheduler.for_each([&](peer::Peer& peer) {
      const peer::PeerStatus status = peer.status();
      text += fmt::format("[{}: {} left; {}; {}] ", status.name, status.backlog, status.bottleneck,
                          status.last_error);
    });
    return text;
  }

  void audit() {
    check_counters();
    process_->client.submit();
    must(queue_->commit());
    std::set<Pair> aside;
    for (const queue::PeerRecord& record : read_contents().peers) {
      require(record.totals.waiting + record.totals.retrying == 0, "{} left rows", record.name);
      must(queue_->with_store([&](queue::Store& store) {
        return list(store, record.id, queue::ArticleState::aside,
                    [&](const queue::ListedArticle& listed) {
                      aside.emplace(article_of(listed.entry.message_id), record.name);
                      return true;
                    });
      }));
    }
    for (std::size_t article = 0; article < journal_.size(); ++article) {
      for (const PeerId id : journal_[article]) {
        const Pair pair{article, peers_[number(id)]->name};
        require(outcomes_.contains(pair), "{} was lost for {}", article, pair.second);
        const bool was_set_aside = outcomes_[pair] == Outcome::set_aside;
        require(was_set_aside == aside.contains(pair) ||
                    (!was_set_aside && article < may_repeat_below_),
                "the store is wrong about {} being set aside for {}", article, pair.second);
      }
    }
  }

  World world_;
  std::size_t burst_ = world_.one_of({3, 10, 40});
  std::vector<std::shared_ptr<config::PeerSettings>> peers_;
  std::map<std::string, Site> sites_;
  Network network_{world_, sites_};
  testing::TempDir folder_{std::filesystem::exists("/dev/shm") ? "/dev/shm" : "/tmp"};
  std::shared_ptr<queue::Queue> queue_ = must(queue::Queue::open(folder_.path()));
  Machine machine_{world_};
  bool last_commit_was_whole_ = true;
  // A crash after part of a commit has the same lines read, and queued, again.
  std::size_t may_repeat_below_ = 0;
  std::vector<Instant> written_;              // by article
  std::vector<std::vector<PeerId>> journal_;  // by article
  std::unique_ptr<Process> process_;
  std::map<Pair, Outcome> outcomes_;
  Summary summary_;
};

}  // namespace

Summary run(std::uint64_t seed) { return Run(seed).run(); }

}  // namespace ringfeed::sim
