#include "feeder/peer/peer.h"

#include <algorithm>

#include "common/log.h"
#include "feeder/peer/dispatch.h"

namespace ringfeed::peer {
namespace {

// A peer that keeps up has nothing waiting for most of the time. It counts as idle only once it has
// had no outcome for this long.
constexpr Duration kTimeBeforeIdle = 1s;
constexpr Duration kTimeBeforeWindowWarning = 3s;
constexpr Seconds kSilenceOfTrouble = 30s;

}  // namespace

Peer::Peer(const ThreadServices& services, const StartState& start, const PeerConfig& config,
           const std::function<void()>& wake)
    : clock_(services.clock),
      limits_(services.limits),
      cache_(services.cache),
      wake_(wake),
      config_(config),
      settings_(*config.settings),
      started_(clock_.now()),
      queue_(settings_, clock_, services.random, services.queue, services.on_outcome, start, wake),
      pool_(*this, settings_, clock_, services.random, services.network, queue_.detector()) {
  configure(config);
}

void Peer::configure(const PeerConfig& config) {
  // The old settings say which reservations the unfinished offers leave.
  if (settings_.link != config.settings->link) pool_.start_over();
  if (settings_ != *config.settings || !is_active()) {
    pool_.forget_failures();
    warned_of_window_ = false;
  }
  if (settings_.choice != config.settings->choice) queue_.stats().trouble().record_new_keys();
  // The retries may now expire before they are due.
  if (settings_.max_age != config.settings->max_age ||
      settings_.no_backlog != config.settings->no_backlog) {
    queue_.retry_now();
  }
  config_ = config;
  settings_ = *config.settings;
  policy_.configure(settings_);
  rate_.configure(settings_.max_rate);
  for (const auto& connection : pool_.all()) {
    if (Pipeline* pipeline = connection->pipeline()) pipeline->configure();
  }
  wake_();
}

std::unique_ptr<Pipeline> Peer::make_pipeline(net::Link& link, nntp::Session& session,
                                              std::string_view capabilities, const Window& window) {
  policy_.record_server(capabilities);
  return std::make_unique<Pipeline>(settings_, clock_, limits_, cache_, estimates_, queue_, policy_,
                                    rate_, wake_, link, session, window);
}

void Peer::receive(const queue::Arrival& arrival, const queue::Bitmap& slots) {
  limits_.record_arrival(slots.count(), has_connections() && !queue_.has_next());
  pool_.record_arrival();
  queue_.receive(arrival, slots);
  wake_();
}

void Peer::retry_now() {
  pool_.retry_now();
  queue_.retry_now();
  wake_();
}

void Peer::wind_down() {
  is_winding_down_ = true;
  wake_();
}

void Peer::announce_reads() {
  for (const auto& connection : pool_.all()) {
    if (connection->is_ready()) connection->pipeline()->announce_reads();
  }
}

Instant Peer::step() {
  pool_.remove_ended();
  Instant next = pool_.close_unwanted(is_active(), queue_.size() > 0);
  offer_articles();
  for (const auto& connection : pool_.all()) next = std::min(next, connection->step());
  next = std::min(next, queue_.step(pool_.ready() > 0, limits_.resources().read_ahead));
  next = std::min(next, pool_.open_needed(demand()));
  if (!rate_.allows(clock_.now())) next = std::min(next, rate_.free_at());
  log_mode_change();
  warn_of_fixed_window();
  return std::min(next, log_trouble());
}

bool Peer::is_behind() {
  if (!rate_.allows(clock_.now())) return false;
  const bool has_next = queue_.has_next();
  return std::ranges::any_of(pool_.all(), [has_next](const auto& connection) {
    return connection->is_ready() && (has_next || connection->pipeline()->has_unsent_articles());
  });
}

void Peer::offer_articles() {
  for (const auto& connection : pool_.all()) {
    if (connection->pipeline() && !connection->ending()) session_mode_ = connection->mode();
  }
  dispatch(pool_.all(), queue_, settings_, limits_.articles_per_turn());
  if (pool_.ready() > 0 && queue_.fresh_waiting() == 0) pool_.record_all_tried();
  if (can_dispatch(pool_.all(), queue_)) wake_();
}

std::optional<ConnectionPool::Demand> Peer::demand() {
  if (!is_active()) return std::nullopt;
  const bool has_work = queue_.has_next() || queue_.has_suspect();
  const bool is_crowded = has_work && rate_.allows(clock_.now());
  const Counters& counters = queue_.stats().counters();
  return ConnectionPool::Demand{
      .has_work = has_work,
      .is_crowded = is_crowded,
      .load = {.waiting = is_crowded ? queue_.size() - in_progress() : 0,
               // A refusal is far less work for a connection than a transfer.
               .work_done = counters.accepted + counters.rejected + counters.refused / 4,
               .acceptance = policy_.accepted_share(),
               .connections = pool_.ready()},
      .not_before = config_.not_before};
}

void Peer::log_mode_change() {
  const bool is_no_check = mode() == OfferMode::no_check;
  if (is_no_check == logged_no_check_) return;
  logged_no_check_ = is_no_check;
  log::notice("{} mode no-CHECK {}", settings_.name, is_no_check ? "entered" : "exited");
}

// Logs the start and the end of trouble, and returns when to call again. innreport knows every line
// with "remote" after the peer's name.
Instant Peer::log_trouble() {
  const TroubleMeter& meter = queue_.stats().trouble();
  const Instant now = clock_.now();
  if (now < meter.onset()) {
    if (logged_trouble_) log::notice("{} remote takes articles again", settings_.name);
    logged_trouble_ = false;
    return meter.onset();
  }
  if (!logged_trouble_ && trouble_log_throttle_.allows(now)) {
    logged_trouble_ = true;
    log::warning("{} remote {}", settings_.name,
                 explain_trouble(meter.trouble(now), meter.reasons()));
  }
  return kNever;
}

void Peer::warn_of_fixed_window() {
  if (!settings_.max_queue_size || warned_of_window_) return;
  if (!queue_.has_old() || bottleneck() != Bottleneck::window) {
    window_full_since_ = kNever;
    return;
  }
  window_full_since_ = std::min(window_full_since_, clock_.now());
  if (clock_.now() < window_full_since_ + kTimeBeforeWindowWarning) return;
  warned_of_window_ = true;
  log::warning(
      "{} is falling behind because max-queue-size is {}; without that key the window "
      "grows to fit the link",
      settings_.name, *settings_.max_queue_size);
}

std::optional<Bottleneck> Peer::bottleneck() const {
  const Pipeline* pipeline = pool_.first_ready();
  if (pipeline == nullptr) return std::nullopt;
  return pipeline->bottleneck();
}

PeerState Peer::state() const {
  if (!config_.is_configured) return PeerState::unconfigured;
  if (config_.is_paused) return PeerState::paused;
  if (pool_.ready() > 0) {
    const bool was_busy = clock_.now() < queue_.detector().last_progress() + kTimeBeforeIdle;
    return was_busy || queue_.size() > 0 ? PeerState::feeding : PeerState::idle;
  }
  if (pool_.is_down()) return PeerState::down;
  const bool is_connecting = has_connections() || (queue_.size() > 0 && !pool_.is_idle());
  return is_connecting ? PeerState::connecting : PeerState::idle;
}

OfferMode Peer::mode() const {
  if (!session_mode_) return OfferMode::unknown;
  if (session_mode_ == nntp::Mode::ihave) return OfferMode::ihave;
  if (session_mode_ == nntp::Mode::batch) return OfferMode::batch;
  return policy_.skips_check() ? OfferMode::no_check : OfferMode::check;
}

void Peer::describe_trouble(PeerStatus& status) {
  const TroubleMeter& meter = queue_.stats().trouble();
  status.trouble = meter.trouble(clock_.now());
  if (status.trouble != Trouble::none) status.reasons = meter.reasons();
  const auto is_answering = [](const auto& connection) {
    return connection->is_ready() && !connection->has_been_silent_for(kSilenceOfTrouble);
  };
  if (pool_.ready() > 0 && std::ranges::none_of(pool_.all(), is_answering)) {
    status.trouble = Trouble::failing;
    const auto text = fmt::format("no reply for over {} seconds", kSilenceOfTrouble.count());
    status.reasons = {{Trouble::failing, text, 100}};
  }
  if (status.state == PeerState::unconfigured) status.trouble = Trouble::unconfigured;
  if (status.state == PeerState::paused) status.trouble = Trouble::paused;
  if (status.state == PeerState::down) {
    status.trouble = Trouble::down;
    status.advice = advice_for(pool_.last_failure());
  }
  const bool may_be_spool = status.trouble == Trouble::none || status.trouble == Trouble::failing;
  if (may_be_spool && !status.spool_error.empty()) status.advice = kSpoolAdvice;
  if (status.advice.empty()) status.advice = advice_for(status.trouble);
}

net::TcpLimit Peer::tcp_limit() {
  for (const auto& connection : pool_.all()) {
    if (connection->is_ready() && queue_.has_next()) return connection->tcp_limit();
  }
  return {};
}

PeerStatus Peer::status() {
  PeerStatus status{.name = settings_.name, .state = state(), .mode = mode()};
  queue_.describe(status);
  describe_trouble(status);
  // innfeed counts what it leaves to its backlog at exit as spooled.
  if (is_winding_down_ && !has_connections()) status.counters.spooled += queue_.fresh_waiting();
  status.last_progress = std::max(started_, queue_.detector().last_progress());

  status.max_connections = settings_.max_connections;
  for (const auto& connection : pool_.all()) {
    if (connection->is_ready()) status.connections.push_back(connection->status());
    if (const Pipeline* pipeline = connection->pipeline()) {
      status.backlog_age = std::max(status.backlog_age, queue_.age_of(pipeline->first_arrival()));
    }
  }
  const Pipeline* first = pool_.first_ready();
  status.round_trip = (first != nullptr ? first->window() : pool_.last_window()).round_trip();
  status.bottleneck = explain_bottleneck(settings_, status,
                                         {.bottleneck = bottleneck(),
                                          .tcp_limit = tcp_limit(),
                                          .has_next = queue_.has_next(),
                                          .in_progress = in_progress(),
                                          .is_stored_work_paused = queue_.is_stored_work_paused(),
                                          .is_held = queue_.is_held(),
                                          .awaits_socket = pool_.awaits_socket(),
                                          .is_login_refused = pool_.last_failure().is_about_login(),
                                          .reconnect_in = pool_.down_until() - clock_.now()});
  return status;
}

}  // namespace ringfeed::peer
