#include "tests/sim/feeder/senders.h"

#include "feeder/queue/store/admin.h"
#include "tests/sim/spool.h"

namespace ringfeed::sim {

Senders::Senders(Installation& installation, const app::OpenedQueue& opened)
    : installation_(installation),
      opened_(opened),
      directory_(*opened.queue, opened.stored, opened.last_run.has_crashed()),
      client_(opened.queue, *this),
      cache_(std::make_shared<Spool>(world_), *this),
      end_(opened.stored.next) {
  scheduler_.emplace(installation.network, client_, cache_, clock_now, world_.below(1000));
  scheduler_->set_limits({.unsent = {world_.one_of({2 * kKiB, 256 * kKiB})},
                          .window = 1000,
                          .read_ahead = 64,
                          .turn = world_.one_of<std::size_t>({5, 4096})});
  scheduler_->set_outcome_listener([this](auto name, auto outcome, auto entry, auto reason) {
    record_outcome(std::string(name), outcome, entry, reason);
  });
  installation.senders = this;
}

// A job runs at a random later time, and its result arrives later still.
void Senders::run(std::function<void()> job, std::function<void()> then) {
  ++jobs_started_;
  const std::uint64_t number = jobs_started_;
  (*jobs_)[number] = {std::move(job), std::move(then)};
  const auto finish = [number, weak = std::weak_ptr(jobs_)] {
    if (const auto jobs = weak.lock()) jobs->extract(number).mapped().second();
  };
  const Duration before = world_.up_to(world_.injects_fault(50) ? 2s : 2ms);
  const Duration after = world_.up_to(world_.injects_fault(50) ? 500ms : 1ms);
  // It needs a thread, since it may have to wait for a lock.
  installation_.machine.threads.start_thread(
      process_, [=, &installation = installation_, weak = std::weak_ptr(jobs_)] {
        installation.machine.threads.sleep(before);
        const auto jobs = weak.lock();
        if (!jobs || installation.machine.threads.in_dead_process()) return;
        jobs->at(number).first();
        installation.world.at(installation.world.now() + after, finish);
      });
}

Result<> Senders::configure(const std::shared_ptr<const config::Settings>& settings) {
  directory_.configure(settings);
  for (const auto& [name, known] : directory_.all()) {
    if (peer::Peer* peer = find(name)) {
      accounts_[name].settings = directory_.config_of(name).settings;
      peer->configure(directory_.config_of(name));
    } else if (auto started = start_peer(name, known.id); !started) {
      return started;
    }
  }
  return {};
}

Result<> Senders::start_peer(const std::string& name, queue::PeerId id) {
  peer::StartState start{.record = {id}, .end = end_, .measures_backlog = true};
  std::uint64_t bytes = 0;
  for (const queue::PeerRecord& record : opened_.stored.peers) {
    if (record.name != name) continue;
    start.record = record;
    for (const queue::ArticleState state : queue::kBacklogStates) {
      auto listed = opened_.queue->with_store([&](queue::Store& store) {
        return list(store, id, state, [&](const queue::ListedArticle& article) {
          bytes += peer::line_size(article.entry).bytes;
          return true;
        });
      });
      if (!listed) return listed;
    }
  }
  const peer::PeerConfig config = directory_.config_of(name);
  start.reservations = {opened_.last_run.reserved_until(*config.settings), queue::kEndOfQueue};
  accounts_[name] = {config.settings, start.record.totals.waiting + start.record.totals.retrying,
                     bytes};
  names_[id] = name;
  installation_.machine.trace(fmt::format("starts {} with {} waiting and {} retrying", name,
                                          start.record.totals.waiting,
                                          start.record.totals.retrying));
  scheduler_->refresh_clock();
  scheduler_->add(start, config);
  return {};
}

peer::Peer* Senders::find(const std::string& name) {
  if (!scheduler_ || !accounts_.contains(name)) return nullptr;
  scheduler_->refresh_clock();
  return &scheduler_->get(directory_.all().at(name).id);
}

std::optional<queue::PeerId> Senders::find_or_add(std::string_view name) {
  const auto known = directory_.all().find(name);
  if (known != directory_.all().end()) return known->second.id;
  const auto id = directory_.add_unconfigured(name);
  must(start_peer(std::string(name), id.value_or(queue::PeerId())));
  return id;
}

void Senders::deliver(queue::Arrivals arrivals) {
  if (!process_->is_alive) return;
  scheduler_->refresh_clock();
  for (const auto& arrival : arrivals) {
    for (auto [id, slots] : arrival->recipients) {
      while (!slots.empty()) {
        const queue::Entry entry = (*arrival->block)[slots.take_lowest()];
        const Pair pair{article_of(entry.message_id), names_.at(id)};
        installation_.machine.trace(fmt::format("queues {} for {}", pair.first, pair.second));
        installation_.oracle.record_queued(pair, opened_.queue->error().empty());
        accounts_[pair.second].backlog_bytes += peer::line_size(entry).bytes;
      }
    }
    scheduler_->receive(*arrival);
    end_ = arrival->end();
  }
}

void Senders::record_input_caught_up() {
  directory_.record_input_caught_up();
  scheduler_->for_each([this](peer::Peer& peer) { peer.record_input_caught_up(end_); });
}

std::vector<peer::PeerStatus> Senders::stop() {
  std::vector<peer::PeerStatus> statuses;
  scheduler_->refresh_clock();
  scheduler_->for_each([&](peer::Peer& peer) {
    peer.abort_connections();
    statuses.push_back(peer.status());
  });
  scheduler_.reset();
  client_.submit();
  return statuses;
}

Instant Senders::step() {
  installation_.machine.threads.use_clock_of(*process_);
  const Instant next = scheduler_ ? scheduler_->step() : kNever;
  return next == kNever ? kNever : next - process_->clock_lead;
}

void Senders::retry_now(const std::string& name) {
  if (peer::Peer* peer = find(name)) peer->retry_now();
}

void Senders::pause(const std::string& name, bool is_paused) {
  peer::Peer* peer = find(name);
  if (peer == nullptr) return;
  peer::PeerConfig config = directory_.config_of(name);
  config.is_paused = is_paused;
  peer->configure(config);
}

void Senders::record_outcome(const std::string& name, peer::Outcome outcome,
                             const queue::Entry& entry, std::string_view reason) {
  if (!process_->is_alive) return;
  Account& account = accounts_.at(name);
  const std::size_t article = article_of(entry.message_id);
  installation_.machine.trace(fmt::format("{} is {} for {}", article, name_of(outcome), name));
  const std::uint64_t limit = account.settings->backlog_limit.bytes;
  installation_.oracle.record_outcome({article, name}, outcome, reason, *account.settings,
                                      limit > 0 && account.backlog_bytes > limit);
  const bool is_first = account.concluded.insert(article).second;
  require(is_first || installation_.oracle.may_repeat(), "{} was counted twice for {}", article,
          name);
  account.backlog_bytes -= peer::line_size(entry).bytes;
}

void Senders::check_counters() {
  for (const auto& [name, account] : accounts_) {
    peer::Peer* peer = find(name);
    if (peer == nullptr) continue;
    const peer::PeerStatus status = peer->status();
    const std::uint64_t owed = account.inherited + status.counters.received;
    const std::uint64_t known = status.counters.outcomes() + status.backlog;
    // Two copies of an article can become one retry.
    require(owed == known || (owed > known && installation_.oracle.may_repeat()),
            "the counters of {} do not add up", name);
  }
}

std::string Senders::describe_backlogs() {
  std::string text;
  for (const auto& settings : installation_.settings->peers) {
    peer::Peer* peer = find(settings->name);
    const peer::PeerStatus status =
        peer != nullptr ? peer->status() : peer::PeerStatus{.backlog = 1};
    if (status.backlog == 0) continue;
    text += fmt::format("[{}: {} left; {}; {}] ", settings->name, status.backlog, status.bottleneck,
                        status.last_error);
  }
  return text;
}

std::set<Pair> Senders::audit_store() {
  queue::Queue& queue = *opened_.queue;
  std::set<Pair> aside;
  for (const auto& record :
       must(queue.with_store([](auto& store) { return store.summary(); })).peers) {
    if (installation_.settings->find_peer(record.name) == nullptr) continue;
    require(record.totals.waiting + record.totals.retrying == 0, "{} left rows", record.name);
    must(queue.with_store([&](queue::Store& store) {
      return list(store, record.id, queue::ArticleState::aside, [&](const auto& listed) {
        aside.emplace(article_of(listed.entry.message_id), record.name);
        return true;
      });
    }));
  }
  return aside;
}

}  // namespace ringfeed::sim
