#include "feeder/peer/connection_pool.h"

#include <algorithm>
#include <utility>

#include "common/log.h"

namespace ringfeed::peer {
namespace {

// A peer that closes an unused connection sooner than this is taken to be failing.
constexpr Duration kHealthyLifetime = 5s;
// While sockets are short, a busy peer keeps its first connection for this long, so that handshakes
// do not take all the time.
constexpr Duration kSocketTimeSlice = 5s;

bool is_in_use(const Connection& connection) {
  return connection.is_ready() || connection.is_opening();
}

bool has_ended(const std::unique_ptr<Connection>& connection) {
  return connection->ending().has_value();
}

}  // namespace

ConnectionPool::ConnectionPool(ConnectionOwner& owner, const config::PeerSettings& settings,
                               CachedClock& clock, std::minstd_rand& random, net::Network& network,
                               const BadArticleDetector& detector, ConnectionRefusal refusal)
    : owner_(owner),
      settings_(settings),
      clock_(clock),
      network_(network),
      detector_(detector),
      close_permille_(900 + static_cast<int>(random() % 101)),
      reconnect_(settings, random),
      tuner_(settings, refusal) {}

std::uint32_t ConnectionPool::ready() const {
  return std::ranges::count_if(connections_, &Connection::is_ready);
}

std::uint32_t ConnectionPool::opening() const {
  return std::ranges::count_if(connections_, &Connection::is_opening);
}

std::size_t ConnectionPool::in_progress() const {
  std::size_t total = 0;
  for (const auto& connection : connections_) {
    if (const Pipeline* pipeline = connection->pipeline()) total += pipeline->size();
  }
  return total;
}

const Pipeline* ConnectionPool::first_ready() const {
  for (const auto& connection : connections_) {
    if (connection->is_ready()) return connection->pipeline();
  }
  return nullptr;
}

net::TcpLimit ConnectionPool::tcp_limit() {
  for (const auto& connection : connections_) {
    if (connection->is_ready()) return connection->tcp_limit();
  }
  return {};
}

// How many connections may be in use now.
std::uint32_t ConnectionPool::limit() const {
  const std::uint32_t most = tuner_.limit(clock_.now());
  return tuner_.has_added() ? most : std::min(scaler_.limit(settings_), most);
}

void ConnectionPool::abort_all() {
  for (const auto& connection : connections_) {
    if (Pipeline* pipeline = connection->pipeline()) pipeline->abandon();
  }
  connections_.clear();
}

void ConnectionPool::forget_failures() {
  reconnect_.reset();
  is_idle_ = false;
}

void ConnectionPool::start_over() {
  // The old address may be one that never answers, so its offers are not waited for.
  abort_all();
  last_window_ = {};
  fallback_ = {};
  tuner_.forget_refusal();
}

void ConnectionPool::retry_now() {
  reconnect_.reset();
  tuner_.forget_refusal();
  fallback_.make_trial_due();
  network_.expire_name(settings_);
}

void ConnectionPool::remove_ended() {
  if (seen_progress_ != detector_.last_progress()) {
    seen_progress_ = detector_.last_progress();
    reconnect_.record_progress();
  }
  for (const auto& connection : connections_) {
    if (has_ended(connection)) handle_end(*connection);
  }
  std::erase_if(connections_, has_ended);
}

void ConnectionPool::handle_end(Connection& connection) {
  const EndKind end = wind_up(connection);
  const auto& [reason, kind] = *connection.ending();
  if (takes_for_limit(connection, end)) {
    log::notice("{} remote refuses connection {}, and is asked for no more for a day: {}",
                settings_.name, tuner_.refusal().allowed + 1, reason);
    return;
  }
  // The peer may have been counting another connection of ours, which has now gone.
  const bool may_have_been_one_too_many =
      ready() == 0 && !connection.was_ready() && connection.opened() < tuner_.last_end();
  if (connection.was_ready()) tuner_.record_end(!reason.empty(), clock_.now());
  if (reason.empty()) return;
  owner_.record_error(reason);
  last_failure_ = connection.failure();
  log::warning("{}:{} cxnsleep {}", settings_.name, connection.index(), reason);

  bool back_off = end == EndKind::peer_failed && !may_have_been_one_too_many;
  if (!connection.has_served() && end != EndKind::idle_close) {
    const bool will_differ = change_address_or_commands(connection, back_off);
    if (will_differ) back_off = false;
  }
  const Pipeline* pipeline = connection.pipeline();
  const bool may_be_due_to_articles =
      pipeline != nullptr && (kind != FailureKind::peer || pipeline->draws_only_errors());
  reconnect_.record_failure({back_off, may_be_due_to_articles}, ready(), clock_.now());
}

// Whether the connection has ended because the peer allows no more than it has. A server says so in
// its greeting or at the first command, and a firewall by not letting the connection be made.
bool ConnectionPool::takes_for_limit(const Connection& connection, EndKind end) {
  const auto& [reason, kind] = *connection.ending();
  if (reason.empty() || connection.has_served() || end == EndKind::idle_close) return false;
  if (kind == FailureKind::reply) return false;
  const ConnectionFailure failure = connection.failure();
  if (!failure.reply) {
    const bool reached_peer =
        failure.link == net::LinkFailure::other || failure.link == net::LinkFailure::tls;
    if (!reached_peer || connection.was_ready() || connection.has_other_address()) return false;
  }
  const auto others = std::ranges::count_if(
      connections_, [](const auto& other) { return other->was_ready() && !has_ended(other); });
  return others > 0 && tuner_.record_refusal(others, clock_.now());
}

// Gives the connection's articles back to the queue, and keeps what the next connection should
// start from: the window, the back-off for further connections, and whether the peer is idle.
ConnectionPool::EndKind ConnectionPool::wind_up(Connection& connection) {
  Pipeline* pipeline = connection.pipeline();
  if (pipeline == nullptr) return EndKind::peer_failed;
  const auto& [reason, kind] = *connection.ending();
  const Counters& counters = pipeline->counters();
  const bool was_useful = counters.accepted + counters.refused + counters.rejected > 0;
  if (was_useful) reconnect_.record_useful_connection();
  last_window_ = pipeline->window();

  if (kind == FailureKind::reply || pipeline->draws_only_errors()) {
    // The article that drew the error has already been judged.
    pipeline->abandon();
    return detector_.doubts_peer() ? EndKind::peer_failed : EndKind::article_failed;
  }
  if (pipeline->has_unanswered()) {
    last_window_.restart();
    const bool back_off = pipeline->fail(kind, reason);
    return back_off ? EndKind::peer_failed : EndKind::article_failed;
  }
  pipeline->abandon();
  const bool was_healthy = was_useful || clock_.now() >= connection.opened() + kHealthyLifetime;
  // A peer that closes an idle connection does not want another until we have something to send.
  is_idle_ = was_healthy && !reason.empty();
  return was_healthy ? EndKind::idle_close : EndKind::peer_failed;
}

// For a connection that failed before it served. It moves on to the next address or, if there is
// none, leaves out a doubtful command. Returns whether the next connection will differ, and so need
// not wait.
bool ConnectionPool::change_address_or_commands(Connection& connection, bool would_back_off) {
  const bool has_other_address = connection.report_failure();
  if (has_other_address) return true;
  // A connection that works shows that the commands are not the trouble.
  if (ready() > 0) {
    fallback_.dismiss_doubtful();
    return false;
  }
  const auto omitted = fallback_.omit_doubtful(clock_.now());
  if (omitted) {
    log::notice("{} remote failed after an optional command; ringfeed leaves out {} for now",
                settings_.name, name_of(*omitted));
  } else if (would_back_off) {
    fallback_.restore();
  }
  return omitted.has_value();
}

Instant ConnectionPool::close_unwanted(bool is_active, bool has_articles) {
  const Instant next_close = close_surplus(is_active);
  const Instant next_yield = yield_sockets(has_articles);
  return std::min({next_close, next_yield, retry_omitted_commands()});
}

// Closes the connections that are over the limit, idle or old.
Instant ConnectionPool::close_surplus(bool is_active) {
  const Instant now = clock_.now();
  const std::uint32_t allowed = is_active ? limit() : 0;
  std::uint32_t in_use = 0;
  Instant next = kNever;
  for (const auto& connection : connections_) {
    if (!is_in_use(*connection)) continue;
    ++in_use;
    if (in_use > allowed) connection->close();
    if (!connection->is_ready()) continue;

    const Pipeline& pipeline = *connection->pipeline();
    const bool may_idle = settings_.article_timeout > 0s && pipeline.size() == 0;
    const Instant idle_at =
        may_idle ? pipeline.last_activity() + settings_.article_timeout : kNever;
    const Duration lifetime = Duration(settings_.close_period) * close_permille_ / 1000;
    const Instant old_at = settings_.close_period > 0s ? connection->opened() + lifetime : kNever;
    next = std::min({next, idle_at, old_at});
    if (now < std::min(idle_at, old_at)) continue;
    is_idle_ = now >= idle_at;
    log::notice("{}:{} {}", settings_.name, connection->index(),
                is_idle_ ? "idle tearing down connection" : "periodic close");
    connection->close();
  }
  return next;
}

// Gives up sockets while other peers are waiting for their first.
Instant ConnectionPool::yield_sockets(bool has_articles) {
  if (!network_.is_short_of_sockets()) return kNever;
  Instant next = kNever;
  bool is_first = true;
  for (const auto& connection : connections_) {
    if (!is_in_use(*connection)) continue;
    Instant due{};
    if (is_first && has_articles) {
      due = connection->is_ready() ? connection->ready_since() + kSocketTimeSlice : kNever;
    }
    is_first = false;
    if (clock_.now() < due) {
      next = due;
    } else {
      connection->close();
      is_idle_ = !has_articles;
    }
  }
  return next;
}

// Closes the connections that went without some command, once it is time to try that again.
Instant ConnectionPool::retry_omitted_commands() {
  if (clock_.now() < fallback_.next_trial()) return fallback_.next_trial();
  if (!connections_.empty() && !fallback_.degrades(settings_.link)) return kNever;
  if (opening() > 0) return kNever;
  log::notice("{} remote gets the commands that were left out again", settings_.name);
  fallback_.start_trial();
  for (const auto& connection : connections_) connection->close();
  return kNever;
}

Instant ConnectionPool::open_needed(const std::optional<Demand>& demand) {
  // Our place in the queue for a socket is given up unless open() still wants it.
  std::unique_ptr<net::SocketPermit> permit = std::move(awaited_permit_);
  // How a connection ended decides when the next is opened, so remove_ended() must come first.
  if (!demand || std::ranges::any_of(connections_, has_ended)) return kNever;

  const Instant now = clock_.now();
  const auto is_window_full = [this] {
    return tcp_limit().cause == net::TcpLimit::Cause::receive_window;
  };
  const Instant next_review = std::min(scaler_.step(settings_, demand->load, now),
                                       tuner_.step(demand->load, is_window_full, now));
  if (demand->has_work) is_idle_ = false;
  const std::uint32_t wanted = count_wanted(*demand);
  const std::uint32_t in_use = ready() + opening();
  if (in_use >= wanted) return next_review;

  const Instant allowed = std::max(reconnect_.next_attempt(ready()), demand->not_before);
  if (now < allowed) return std::min(next_review, allowed);
  reconnect_.record_attempt(ready(), now);
  open(wanted - in_use, demand->has_work, std::move(permit));
  return next_review;
}

std::uint32_t ConnectionPool::count_wanted(const Demand& demand) const {
  const std::uint32_t now_ready = ready();
  std::uint32_t wanted = is_idle_ ? 0 : settings_.initial_connections;
  const bool needs_another = now_ready == 0 ? demand.has_work : demand.is_crowded;
  if (needs_another && opening() == 0) wanted = std::max(wanted, now_ready + 1);
  // A refusal tells the peer's limit only if the connections before it are known to work.
  if (settings_.tunes_connections) wanted = std::min(wanted, now_ready + 1);
  return std::min({wanted, limit(), reconnect_.max_connections(now_ready)});
}

// `permit` is one that was asked for earlier, or null.
void ConnectionPool::open(std::uint32_t count, bool has_work,
                          std::unique_ptr<net::SocketPermit> permit) {
  for (; count > 0 && connections_.size() < tuner_.limit(clock_.now()); --count) {
    if (!permit) {
      // Only the first connection of a peer with articles to send may make other peers give way.
      const bool is_needed = has_work && connections_.empty();
      if (!is_needed && !network_.has_spare_socket()) return;
      permit = network_.request_socket([&owner = owner_] { owner.wake(); });
    }
    if (!permit->is_granted()) {
      awaited_permit_ = std::move(permit);
      return;
    }
    // It takes the lowest index that is free.
    std::uint32_t index = 0;
    while (index < connections_.size() && connections_[index]->index() == index) ++index;
    connections_.insert(
        connections_.begin() + index,
        std::make_unique<Connection>(owner_, settings_, clock_, network_, fallback_, index,
                                     last_window_, std::exchange(permit, nullptr)));
    owner_.wake();
  }
}

}  // namespace ringfeed::peer
