#include "feeder/sender/peer_registry.h"

#include <algorithm>
#include <set>
#include <utility>

#include "feeder/config/unknown_peer.h"
#include "feeder/report/counters.h"

namespace ringfeed::sender {
namespace {

constexpr Duration kPauseAfterFailedLoad = 1s;

std::uint64_t count_for(queue::PeerId peer, const queue::Arrivals& arrivals) {
  std::uint64_t count = 0;
  for (const auto& arrival : arrivals) {
    for (const auto& recipient : arrival->recipients) {
      if (recipient.peer == peer) count += recipient.slots.count();
    }
  }
  return count;
}

// A peer that has left the configuration is shown only while there are articles to tell of.
bool is_not_worth_showing(const peer::PeerStatus& status) {
  return status.state == peer::PeerState::unconfigured && status.backlog + status.aside == 0 &&
         !report::any_above(status.counters, {});
}

}  // namespace

PeerRegistry::PeerRegistry(std::shared_ptr<queue::Queue> queue, const queue::Summary& stored,
                           LastRun last_run, report::ArticleLog& article_log,
                           std::shared_ptr<io::Mailbox> mailbox)
    : queue_(std::move(queue)),
      last_run_(std::move(last_run)),
      stored_resent_(stored.notes),
      directory_(*queue_, stored, last_run_.has_crashed()),
      senders_(queue_, article_log),
      end_(stored.next),
      loader_(queue_, std::move(mailbox)) {
  for (const queue::PeerRecord& record : stored.peers) stored_[record.name] = record;
}

Result<> PeerRegistry::configure(const std::shared_ptr<const config::Settings>& settings) {
  if (auto started = senders_.configure(settings, [this] { stop_all(); }); !started) return started;
  directory_.configure(settings);
  // Whoever runs --send again means to try again.
  forgets_holds_ = settings->is_send;
  senders_.push_settings(directory_.resource_limits());

  for (const auto& [name, known] : directory_.all()) {
    if (!states_.contains(name)) {
      start_first_time(name, known.id);
      continue;
    }
    RunState& state = states_.at(name);
    // A peer can begin to measure its backlog only as it starts.
    if (state.is_running && !state.measures_backlog && needs_measuring(name)) stop(state);
    send_config(name);
    if (!state.is_running && !state.load) load(name);
  }
  return {};
}

Instant PeerRegistry::step(Instant now) {
  owner_.check();
  loader_.forget_stored();
  const std::set<queue::PeerId> salvaged = queue_->take_salvaged_peers();
  if (salvaged.empty() && now < next_load_) return next_load_;
  next_load_ = kNever;
  for (auto& [name, state] : states_) {
    if (salvaged.contains(state.id)) stop(state);
    if (!state.is_running && !state.load) load(name);
  }
  return kNever;
}

std::optional<queue::PeerId> PeerRegistry::find_or_add(std::string_view name) {
  owner_.check();
  const auto known = directory_.all().find(name);
  if (known != directory_.all().end()) return known->second.id;
  const std::optional<queue::PeerId> id = directory_.add_unconfigured(name);
  if (!id) return std::nullopt;
  const std::string new_name(name);
  // Under -y the new peer is fed, and so takes its share of memory.
  if (directory_.config_of(new_name).is_configured) {
    senders_.push_settings(directory_.resource_limits());
  }
  start_first_time(new_name, *id);
  return id;
}

bool PeerRegistry::needs_measuring(const std::string& name) const {
  return directory_.config_of(name).settings->backlog_limit.bytes > 0;
}

// This starts the peer from what was read when the queue was opened. That takes no commit, so a
// full disk does not keep the feeder from starting.
void PeerRegistry::start_first_time(const std::string& name, queue::PeerId id) {
  auto stored = stored_.extract(name);
  const queue::PeerRecord record = stored ? stored.mapped() : queue::PeerRecord{.id = id};
  states_[name] = {.id = id,
                   .last_status = {.history = directory_.take_history(name),
                                   .reserved_until = last_run_.reserved_until(
                                       *directory_.config_of(name).settings)}};
  if (forgets_holds_) forget_hold(name);
  run(name, {.start = {.record = record, .end = end_, .resent = stored_resent_}});
}

void PeerRegistry::load(const std::string& name, std::function<void()> done) {
  RunState& state = states_.at(name);
  RINGFEED_ASSERT(!state.is_running);
  if (state.edits > 0 || is_winding_down_) {
    done();
    return;
  }
  stopped_[state.id] = &state;
  ++loads_;
  state.load = loads_;
  loader_.load(state.id,
               [this, name, number = loads_, done = std::move(done)](Result<LoadedPeer> loaded) {
                 // A stop() during the load means that the store may have changed under it.
                 if (states_.at(name).load == number && !is_winding_down_) {
                   finish_load(name, std::move(loaded));
                 }
                 done();
               });
}

void PeerRegistry::finish_load(const std::string& name, Result<LoadedPeer> loaded) {
  states_.at(name).load.reset();
  if (!loaded) {
    next_load_ = clock_now() + kPauseAfterFailedLoad;
    if (load_log_throttle_.allows(clock_now())) {
      log::error("{} waits for the queue: {}", name, loaded.error().message);
    }
  } else {
    run(name, std::move(*loaded));
  }
}

void PeerRegistry::run(const std::string& name, LoadedPeer loaded) {
  RunState& state = states_.at(name);
  RINGFEED_ASSERT(!state.is_running && state.edits == 0);
  state.is_running = true;
  state.measures_backlog = needs_measuring(name);
  stopped_.erase(state.id);

  loaded.start.measures_backlog = state.measures_backlog;
  loaded.start.counters = state.last_status.counters;
  loaded.start.history = state.last_status.history;
  loaded.start.latency = state.last_status.latency;
  // These arrivals were counted when they first came, and the peer is about to count them again.
  loaded.start.counters.received -= count_for(state.id, loaded.arrivals);
  loaded.start.reservations = {.until = state.last_status.reserved_until,
                               .below = input_has_caught_up_ ? end_ : queue::kEndOfQueue};
  senders_.thread_of(state.id).post(
      [loaded = std::move(loaded), config = directory_.config_of(name)](SenderState& sender) {
        peer::Peer& peer = sender.peers().add(loaded.start, config);
        for (const auto& arrival : loaded.arrivals) {
          for (const auto& recipient : arrival->recipients) {
            if (recipient.peer == loaded.start.record.id) peer.receive(*arrival, recipient.slots);
          }
        }
      });
}

// It also cancels a load that is under way.
void PeerRegistry::stop(RunState& state) {
  state.load.reset();
  if (!state.is_running) return;
  state.is_running = false;
  stopped_[state.id] = &state;
  senders_.thread_of(state.id).call([&state](SenderState& sender) {
    peer::Peer& peer = sender.peers().get(state.id);
    state.last_status = peer.status();
    // The offers that this cuts short leave reservations.
    peer.abort_connections();
    state.last_status.reserved_until = peer.status().reserved_until;
    sender.peers().remove(state.id);
    sender.submit_changes();
  });
}

void PeerRegistry::stop_all() {
  for (auto& [name, state] : states_) stop(state);
}

void PeerRegistry::send_config(const std::string& name) {
  const RunState& state = states_.at(name);
  if (!state.is_running) return;
  senders_.thread_of(state.id).post(
      [id = state.id, config = directory_.config_of(name)](SenderState& sender) {
        sender.peers().get(id).configure(config);
      });
}

void PeerRegistry::deliver(queue::Arrivals arrivals) {
  owner_.check();
  RINGFEED_ASSERT(!arrivals.empty());
  end_ = arrivals.back()->end();
  loader_.remember(arrivals);
  for (const auto& [id, state] : stopped_) {
    const std::uint64_t count = count_for(id, arrivals);
    state->last_status.counters.received += count;
    state->last_status.backlog += count;
  }
  const auto shared = std::make_shared<const queue::Arrivals>(std::move(arrivals));
  senders_.post_to_all([shared](SenderState& sender) {
    for (const auto& arrival : *shared) sender.peers().receive(*arrival);
  });
}

void PeerRegistry::record_input_caught_up() {
  RINGFEED_ASSERT(!input_has_caught_up_);
  input_has_caught_up_ = true;
  directory_.record_input_caught_up();
  senders_.post_to_all([end = end_](SenderState& sender) {
    sender.peers().for_each([end](peer::Peer& peer) { peer.record_input_caught_up(end); });
  });
}

Result<std::vector<std::string>> PeerRegistry::names(const std::string& name) const {
  if (states_.contains(name)) return std::vector{name};
  std::vector<std::string> all;
  all.reserve(states_.size());
  for (const auto& [each, state] : states_) all.push_back(each);
  if (!name.empty()) return config::unknown_peer(name, all);
  return all;
}

Result<> PeerRegistry::set_paused(const std::string& name, bool is_paused) {
  const auto chosen = names(name);
  if (!chosen) return chosen.error();
  for (const std::string& each : *chosen) {
    const bool has_changed = directory_.set_paused(each, is_paused);
    if (has_changed) send_config(each);
    if (!is_paused) end_hold(each);
  }
  return {};
}

Result<> PeerRegistry::retry_now(const std::string& name) {
  const auto chosen = names(name);
  if (!chosen) return chosen.error();
  for (const std::string& each : *chosen) {
    end_hold(each);
    const RunState& state = states_.at(each);
    if (!state.is_running) continue;
    senders_.thread_of(state.id).post(
        [id = state.id](SenderState& sender) { sender.peers().get(id).retry_now(); });
  }
  return {};
}

// A running peer has forgotten the articles that it holds, so it must start again from the store.
void PeerRegistry::end_hold(const std::string& name) {
  RunState& state = states_.at(name);
  if (state.is_running) {
    bool is_holding = false;
    senders_.thread_of(state.id).call(
        [&](SenderState& sender) { is_holding = sender.peers().get(state.id).holds_old_news(); });
    if (!is_holding) return;
    stop(state);
  }
  forget_hold(name);
  if (!state.load) load(name);
}

void PeerRegistry::forget_hold(const std::string& name) {
  peer::PeerStatus& status = states_.at(name).last_status;
  status.old_news = {};
  if (std::exchange(status.history.hold, {}).empty()) return;
  queue_->submit({.notes = {{peer::history_key(name), encode_history(status.history)}}});
}

peer::TranscriptPage PeerRegistry::read_transcript(const std::string& name, std::uint64_t from) {
  const RunState& state = states_.at(name);
  peer::TranscriptPage page{.next = from};
  if (!state.is_running) return page;
  senders_.thread_of(state.id).call(
      [&](SenderState& sender) { page = sender.peers().get(state.id).transcript().read(from); });
  return page;
}

void PeerRegistry::submit_changes() {
  senders_.call_on_all([](SenderState& sender) { sender.submit_changes(); });
}

queue::PeerId PeerRegistry::begin_edit(const std::string& name) {
  RunState& state = states_.at(name);
  ++state.edits;
  stop(state);
  return state.id;
}

void PeerRegistry::forget_import(const std::string& name) {
  RINGFEED_ASSERT(states_.at(name).edits > 0);
  peer::History& history = states_.at(name).last_status.history;
  history.forget_import();
  queue_->submit({.notes = {{peer::history_key(name), encode_history(history)}}});
}

void PeerRegistry::share_reservations(const std::string& from, const std::string& to) {
  RINGFEED_ASSERT(states_.at(from).edits > 0 && states_.at(to).edits > 0);
  Instant& until = states_.at(to).last_status.reserved_until;
  until = std::max(until, states_.at(from).last_status.reserved_until);
}

void PeerRegistry::end_edit(const std::string& name, const peer::Counters& left_out,
                            std::function<void()> done) {
  RunState& state = states_.at(name);
  RINGFEED_ASSERT(state.edits > 0);
  --state.edits;
  report::add(state.last_status.counters, left_out);
  load(name, std::move(done));
}

void PeerRegistry::wind_down() {
  is_winding_down_ = true;
  senders_.post_to_all([](SenderState& sender) {
    sender.peers().for_each([](peer::Peer& peer) { peer.wind_down(); });
  });
}

std::optional<std::size_t> PeerRegistry::in_progress() {
  std::optional<std::size_t> total;
  senders_.call_on_all([&](SenderState& sender) {
    sender.peers().for_each([&](peer::Peer& peer) {
      if (peer.has_connections()) total = total.value_or(0) + peer.in_progress();
    });
  });
  return total;
}

void PeerRegistry::stop() {
  is_winding_down_ = true;
  stop_all();
  senders_.stop();
}

peer::PeerStatus PeerRegistry::status_while_stopped(const std::string& name,
                                                    const RunState& state) const {
  if (is_winding_down_) return state.last_status;
  return peer::diagnose(state.last_status, directory_.config_of(name),
                        {.stop = state.edits > 0 ? peer::Stop::edit : peer::Stop::load});
}

std::vector<peer::PeerStatus> PeerRegistry::statuses() {
  std::vector<peer::PeerStatus> all;
  for (const auto& [name, state] : states_) {
    if (!state.is_running) all.push_back(status_while_stopped(name, state));
  }
  senders_.call_on_all([&](SenderState& sender) {
    sender.peers().for_each([&](peer::Peer& peer) { all.push_back(peer.status()); });
    sender.submit_routine_changes();
  });
  std::erase_if(all, is_not_worth_showing);
  std::ranges::sort(all, {}, &peer::PeerStatus::name);
  return all;
}

}  // namespace ringfeed::sender
