#include "feeder/peer/peer.h"

#include <algorithm>

#include "feeder/peer/bottleneck.h"
#include "feeder/peer/policy/socket_sharing.h"

namespace ringfeed::peer {
namespace {

// Fewer articles than this at a time are a feed whose delay matters more than its cost.
constexpr unsigned kBurst = 64;
constexpr Duration kBriskTime = 2s;

constexpr Duration kQuickReconnect = 50ms;

// A peer that closes an idle connection sooner than this is taken to be failing.
constexpr Duration kHealthyLifetime = 5s;

// A peer that keeps up has nothing waiting for most of the time, and is not idle for that.
constexpr Duration kLull = 1s;

constexpr Duration kTimeBeforeBlamingWindow = 3s;

}  // namespace

Peer::Peer(Context& context, const StartState& origin, const PeerConfig& orders,
           const std::function<void()>& wake)
    : feed_{context, wake, Schedule(context, origin, wake)},
      started_(context.now),
      close_permille_(900 + static_cast<int>(context.random() % 101)) {
  configure(orders);
}

void Peer::configure(const PeerConfig& orders) {
  const bool is_new_link = feed_.settings && feed_.settings->link != orders.settings->link;
  if (feed_.settings && (*feed_.settings != *orders.settings || !is_active())) {
    // The change may well be the cure for whatever was wrong.
    backoff_.reset();
    extra_backoff_.reset();
    is_idle_ = reported_window_ = false;
  }
  orders_ = orders;
  feed_.settings = orders.settings;
  feed_.schedule.configure(orders.settings);
  feed_.acceptance.configure(*orders.settings);
  feed_.pacer.configure(orders.settings->max_rate);
  if (is_new_link) {
    // The old address may be one that never answers, so its offers are not waited for.
    cut_connections();
    window_ = {};
    feed_.fallback = {};
  }
  for (const auto& connection : connections_) {
    if (Pipeline* pipeline = connection->pipeline()) pipeline->configure();
  }
  feed_.wake();
}

void Peer::cut_connections() {
  for (const auto& connection : connections_) {
    if (Pipeline* pipeline = connection->pipeline()) pipeline->abandon(std::nullopt, {});
  }
  connections_.clear();
}

void Peer::receive(const queue::Arrival& arrival, const queue::Bitmap& slots) {
  Context& context = feed_.context;
  if (slots.count() >= kBurst) {
    context.brisk_until = {};
  } else if (has_connections() && !feed_.schedule.has_next()) {
    context.brisk_until = context.now + kBriskTime;
  }
  trial_.note_arrival();
  feed_.schedule.receive(arrival, slots);
  feed_.wake();
}

void Peer::retry_now() {
  backoff_.reset();
  extra_backoff_.reset();
  feed_.fallback.hasten_trial();
  feed_.context.network.expire_name(*feed_.settings);
  feed_.schedule.retry_now();
  feed_.wake();
}

void Peer::wind_down() {
  winding_down_ = true;
  feed_.wake();
}

void Peer::announce_reads() {
  for (const auto& connection : connections_) {
    if (connection->is_ready()) connection->pipeline()->announce_reads();
  }
}

Instant Peer::step() {
  reap();
  Instant next = std::min({close_surplus(), yield_sockets(), retry_omitted_commands()});
  feed();
  for (const auto& connection : connections_) next = std::min(next, connection->step());
  next = std::min(next, feed_.schedule.step(count(&Connection::is_ready) > 0));
  next = std::min(next, open_needed());
  if (!feed_.pacer.allows(feed_.context.now)) next = std::min(next, feed_.pacer.free_at());
  report_changes();
  return next;
}

std::uint32_t Peer::count(bool (Connection::*is)() const) const {
  return std::count_if(connections_.begin(), connections_.end(),
                       [is](const auto& connection) { return (*connection.*is)(); });
}

void Peer::reap() {
  const Instant progress = feed_.schedule.blame().last_progress();
  if (std::exchange(seen_progress_, progress) != progress) {
    backoff_.reset();
    trial_.note_progress();
  }
  for (const auto& connection : connections_) {
    if (connection->ending()) learn_from(*connection);
  }
  std::erase_if(connections_, [](const auto& connection) { return connection->ending(); });
}

// The one place where the end of a connection decides what happens next.
void Peer::learn_from(Connection& connection) {
  const Instant now = feed_.context.now;
  const auto& [reason, fault] = *connection.ending();
  bool should_rest = true;
  bool was_idle = false;
  if (Pipeline* pipeline = connection.pipeline()) {
    const Counters& done = pipeline->counters();
    const bool worked = done.accepted + done.refused + done.rejected > 0;
    if (worked) extra_backoff_.reset();
    window_ = pipeline->window();
    if (fault == FailureKind::reply || pipeline->draws_only_errors()) {
      should_rest = feed_.schedule.blame().suspects_peer();
      pipeline->abandon(std::nullopt, reason);
    } else if (pipeline->has_unanswered()) {
      window_.restart();
      should_rest = pipeline->abandon(fault, reason);
    } else {
      pipeline->abandon(std::nullopt, reason);
      should_rest = !worked && now < connection.opened() + kHealthyLifetime;
      was_idle = !should_rest;
      is_idle_ = was_idle && !reason.empty();
    }
  }
  if (reason.empty()) return;

  feed_.schedule.note_error(reason);
  const Pipeline* pipeline = connection.pipeline();
  trial_.note_failure(pipeline != nullptr &&
                      (fault != FailureKind::peer || pipeline->draws_only_errors()));
  log::warning("{}:{} cxnsleep {}", feed_.settings->name, connection.index(), reason);
  if (!connection.has_served() && !was_idle && fall_back(connection, should_rest)) {
    should_rest = false;
  }
  Backoff& backoff = count(&Connection::is_ready) > 0 ? extra_backoff_ : backoff_;
  if (should_rest) backoff.fail(*feed_.settings, now, feed_.context.random);
  backoff.hold(now + kQuickReconnect);
}

// For a connection that failed before feeding. Returns whether the next one will differ from it, in
// its address or its commands, and so need not wait.
bool Peer::fall_back(Connection& connection, bool should_rest) {
  if (connection.report_failure()) return true;
  // A connection that works shows that the commands are not the trouble.
  if (count(&Connection::is_ready) > 0) {
    feed_.fallback.dismiss_suspect();
    return false;
  }
  const auto omitted = feed_.fallback.omit_suspect(feed_.context.now);
  if (omitted) {
    log::notice("{} leaves out {} for now, as a connection failed after it", feed_.settings->name,
                name_of(*omitted));
  } else if (should_rest) {
    feed_.fallback.restore();
  }
  return omitted.has_value();
}

Instant Peer::retry_omitted_commands() {
  CommandFallback& fallback = feed_.fallback;
  if (feed_.context.now < fallback.next_trial()) return fallback.next_trial();
  if (has_connections() && !fallback.degrades(feed_.settings->link)) return kNever;
  if (count(&Connection::is_opening) > 0) return kNever;
  log::notice("{} will try the commands that it left out again", feed_.settings->name);
  fallback.start_trial();
  for (const auto& connection : connections_) connection->retire();
  return kNever;
}

Instant Peer::yield_sockets() {
  if (!feed_.context.network.is_short_of_sockets()) return kNever;
  Instant next = kNever;
  bool is_first = true;
  for (const auto& connection : connections_) {
    if (!connection->is_ready() && !connection->is_opening()) continue;
    const Instant due = time_to_yield_socket({.is_first = is_first,
                                              .has_articles = feed_.schedule.size() > 0,
                                              .ready_since = connection->ready_since()});
    is_first = false;
    if (feed_.context.now < due) {
      next = due;
      continue;
    }
    connection->retire();
    is_idle_ = feed_.schedule.size() == 0;
  }
  return next;
}

void Peer::feed() {
  bool is_first = true;
  std::size_t turn = feed_.context.turn();
  for (const auto& connection : connections_) {
    Pipeline* pipeline = connection->pipeline();
    if (pipeline == nullptr || connection->ending()) continue;
    protocol_ = connection->mode();
    pipeline->send_ready();
    if (!connection->is_ready()) continue;
    if (feed_.schedule.has_suspect()) {
      if (pipeline->size() == 0 && pipeline->hold() == Pipeline::Bottleneck::nothing) {
        pipeline->take_suspect();
      }
      // One connection is left to run empty for it.
      if (std::exchange(is_first, false)) continue;
    }
    if (!feed_.settings->min_queue_connection) turn -= pipeline->fill(turn);
  }
  if (feed_.settings->min_queue_connection) feed_evenly();

  for (const auto& connection : connections_) {
    if (!connection->is_ready()) continue;
    if (feed_.schedule.fresh() == 0) trial_.note_all_tried();
    const Pipeline& pipeline = *connection->pipeline();
    if (pipeline.hold() != Pipeline::Bottleneck::nothing) continue;
    if (feed_.schedule.has_suspect() ? pipeline.size() == 0 : feed_.schedule.has_next()) {
      feed_.wake();
    }
  }
}

void Peer::feed_evenly() {
  const std::size_t turn = feed_.context.turn();
  for (std::size_t taken = 0; taken < turn && !feed_.schedule.has_suspect();) {
    Pipeline* emptiest = nullptr;
    for (const auto& connection : connections_) {
      Pipeline* pipeline = connection->is_ready() ? connection->pipeline() : nullptr;
      if (pipeline == nullptr || pipeline->hold() != Pipeline::Bottleneck::nothing) continue;
      if (emptiest == nullptr || pipeline->size() < emptiest->size()) emptiest = pipeline;
    }
    const std::size_t more = emptiest != nullptr ? emptiest->fill(1 + emptiest->size() / 4) : 0;
    if (more == 0) return;
    taken += more;
  }
}

Instant Peer::close_surplus() {
  const config::PeerSettings& settings = *feed_.settings;
  const Instant now = feed_.context.now;
  const std::uint32_t allowed = is_active() ? scaler_.limit(settings) : 0;
  std::uint32_t kept = 0;
  Instant next = kNever;
  for (const auto& connection : connections_) {
    if (!connection->is_ready() && !connection->is_opening()) continue;
    if (++kept > allowed) connection->retire();
    if (!connection->is_ready()) continue;

    const Pipeline& pipeline = *connection->pipeline();
    const bool may_idle = settings.article_timeout > 0s && pipeline.size() == 0;
    const Instant idle_at = may_idle ? pipeline.last_activity() + settings.article_timeout : kNever;
    const Instant old_at =
        settings.close_period > 0s
            ? connection->opened() + Duration(settings.close_period) * close_permille_ / 1000
            : kNever;
    next = std::min({next, idle_at, old_at});
    if (now < std::min(idle_at, old_at)) continue;
    is_idle_ = now >= idle_at;
    log::notice("{}:{} {}", settings.name, connection->index(),
                is_idle_ ? "idle tearing down connection" : "periodic close");
    connection->retire();
  }
  return next;
}

Instant Peer::open_needed() {
  // The place in the queue for a socket is kept only for as long as one is wanted.
  std::unique_ptr<net::SocketPermit> permit = std::move(awaited_permit_);
  // How a connection has ended decides when and how the next is opened, so reap() comes first.
  const auto has_ended = [](const auto& connection) { return connection->ending().has_value(); };
  if (!is_active() || std::any_of(connections_.begin(), connections_.end(), has_ended)) {
    return kNever;
  }
  const config::PeerSettings& settings = *feed_.settings;
  const Instant now = feed_.context.now;
  const std::uint32_t ready = count(&Connection::is_ready);
  const std::uint32_t opening = count(&Connection::is_opening);
  const bool has_work = feed_.schedule.has_next() || feed_.schedule.has_suspect();
  const bool is_crowded = has_work && feed_.pacer.allows(now);
  const Counters& counters = feed_.schedule.counters();
  const Instant review =
      scaler_.step(settings,
                   {.waiting = is_crowded ? feed_.schedule.size() - in_progress() : 0,
                    .settled = counters.accepted + counters.rejected + counters.refused / 4,
                    .acceptance = feed_.acceptance.share(),
                    .connections = ready},
                   now);

  if (has_work) is_idle_ = false;
  std::uint32_t wanted = is_idle_ ? 0 : settings.initial_connections;
  if (opening == 0 && (ready == 0 ? has_work : is_crowded)) wanted = std::max(wanted, ready + 1);
  // One attempt at a time is enough to find out whether a peer is back.
  const Backoff& backoff = ready > 0 ? extra_backoff_ : backoff_;
  wanted = std::min({wanted, scaler_.limit(settings), backoff.has_failed() ? ready + 1 : wanted});
  // Until the peer has settled an article, a greeting is no reason to open a second connection.
  if (backoff_.has_failed()) wanted = std::min(wanted, 1U);
  if (ready + opening >= wanted) return review;
  const Instant rested = std::min(backoff.until(), ready == 0 ? trial_.due() : kNever);
  if (const Instant allowed = std::max(rested, orders_.not_before); now < allowed) {
    return std::min(review, allowed);
  }
  if (now < backoff.until()) trial_.begin(settings, now, feed_.context.random);
  for (std::uint32_t have = ready + opening;
       have < wanted && connections_.size() < settings.max_connections; ++have) {
    net::Network& network = feed_.context.network;
    if (!permit) {
      // Only the first connection of a peer with articles to send may make others give way.
      const bool is_needed = has_work && !has_connections();
      if (!is_needed && !network.has_spare_socket()) break;
      permit = network.request_socket(feed_.wake);
    }
    if (!permit->is_granted()) {
      awaited_permit_ = std::move(permit);
      break;
    }
    open(std::exchange(permit, nullptr));
  }
  return review;
}

void Peer::open(std::unique_ptr<net::SocketPermit> permit) {
  std::uint32_t index = 0;
  while (index < connections_.size() && connections_[index]->index() == index) ++index;
  connections_.insert(connections_.begin() + index,
                      std::make_unique<Connection>(feed_, index, window_, std::move(permit)));
  feed_.wake();
}

std::size_t Peer::in_progress() const {
  std::size_t total = 0;
  for (const auto& connection : connections_) {
    if (const Pipeline* pipeline = connection->pipeline()) total += pipeline->size();
  }
  return total;
}

std::optional<Pipeline::Bottleneck> Peer::hold() const {
  for (const auto& connection : connections_) {
    if (connection->is_ready()) return connection->pipeline()->hold();
  }
  return std::nullopt;
}

void Peer::report_changes() {
  const config::PeerSettings& settings = *feed_.settings;
  if (const bool no_check = mode() == OfferMode::no_check; no_check != reported_no_check_) {
    reported_no_check_ = no_check;
    log::notice("{} mode no-CHECK {}", settings.name, no_check ? "entered" : "exited");
  }
  if (!settings.max_queue_size || reported_window_) return;
  const bool is_bound = feed_.schedule.has_old() && hold() == Pipeline::Bottleneck::window;
  window_bound_since_ = is_bound ? std::min(window_bound_since_, feed_.context.now) : kNever;
  if (is_bound && feed_.context.now >= window_bound_since_ + kTimeBeforeBlamingWindow) {
    reported_window_ = true;
    log::warning(
        "{} is falling behind because max-queue-size is {}; without that key the window "
        "grows to fit the link",
        settings.name, *settings.max_queue_size);
  }
}

PeerState Peer::state() const {
  if (!orders_.is_configured) return PeerState::unconfigured;
  if (orders_.is_paused) return PeerState::paused;
  if (count(&Connection::is_ready) > 0) {
    const bool was_busy = feed_.context.now < feed_.schedule.blame().last_progress() + kLull;
    return was_busy || feed_.schedule.size() > 0 ? PeerState::feeding : PeerState::idle;
  }
  if (backoff_.has_failed()) return PeerState::down;
  return has_connections() || (feed_.schedule.size() > 0 && !is_idle_) ? PeerState::connecting
                                                                       : PeerState::idle;
}

OfferMode Peer::mode() const {
  if (!protocol_) return OfferMode::unknown;
  if (protocol_ == nntp::Mode::streaming) {
    return feed_.acceptance.skips_check() ? OfferMode::no_check : OfferMode::check;
  }
  return protocol_ == nntp::Mode::ihave ? OfferMode::ihave : OfferMode::batch;
}

PeerStatus Peer::status() {
  PeerStatus status{.name = feed_.settings->name, .state = state(), .mode = mode()};
  status.max_connections = feed_.settings->max_connections;
  status.round_trip = window_.round_trip();
  status.last_progress = std::max(started_, feed_.schedule.blame().last_progress());
  feed_.schedule.describe(status);
  // What is still fresh at exit is left to the backlog too.
  if (winding_down_ && !has_connections()) status.counters.spooled += feed_.schedule.fresh();
  for (const auto& connection : connections_) {
    if (!connection->is_ready()) continue;
    if (status.connections.empty())
      status.round_trip = connection->pipeline()->window().round_trip();
    status.connections.push_back(connection->status());
  }
  status.limit = explain_limit(*feed_.settings, status,
                               {.hold = hold(),
                                .has_next = feed_.schedule.has_next(),
                                .in_progress = in_progress(),
                                .rests_old_work = feed_.schedule.rests_old_work(),
                                .reconnect_in = backoff_.until() - feed_.context.now});
  if (awaited_permit_) status.limit = "waiting for a socket: the limit on open files is too low";
  return status;
}

}  // namespace ringfeed::peer
