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
constexpr Duration kAgeOfOldImport = 1min;

}  // namespace

Peer::Peer(const ThreadServices& services, const StartState& start, const PeerConfig& config,
           const std::function<void()>& wake)
    : clock_(services.clock),
      limits_(services.limits),
      cache_(services.cache),
      wake_(wake),
      config_(config),
      settings_(*config.settings),
      was_down_(start.history.trouble == Trouble::down),
      transcript_(clock_),
      queue_(settings_, clock_, services.random, services.queue, services.on_outcome, start, wake),
      pool_(*this, settings_, clock_, services.random, services.network, queue_.detector(),
            start.history.refusal),
      history_(settings_.name, services.queue, start, clock_.now(),
               [this] { return commonest_reason(); }) {
  configure(config);
}

void Peer::configure(const PeerConfig& config) {
  // The old settings say which reservations the unfinished offers leave.
  if (settings_.link != config.settings->link) {
    pool_.start_over();
    was_down_ = false;
  }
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
  queue_.set_keeps_going(config.keeps_going);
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
  was_down_ = false;
  return std::make_unique<Pipeline>(settings_, clock_, limits_, cache_, estimates_, queue_, policy_,
                                    rate_, wake_, link, session, window);
}

void Peer::receive(const queue::Arrival& arrival, const queue::Bitmap& slots) {
  limits_.record_arrival(slots.count(), has_connections() && !queue_.has_next());
  pool_.record_arrival();
  queue_.receive(arrival, slots);
  if (arrival.traffic == queue::Traffic::import) {
    for (queue::Bitmap rest = slots; !rest.empty();) {
      const Instant arrived = (*arrival.block)[rest.take_lowest()].arrived;
      if (arrived < clock_.now() - kAgeOfOldImport) history_.record_import(arrived, arrival.end());
    }
  }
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
  update_history();
  const Instant onset = queue_.stats().trouble().onset();
  return onset > clock_.now() ? std::min(next, onset) : next;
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
  queue_.guard().set_connections(pool_.ready());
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

void Peer::update_history() {
  history_.observe({.trouble = trouble(),
                    .last_progress = queue_.detector().last_progress(),
                    .last_accepted = queue_.stats().last_accepted(),
                    .waiting = queue_.size() - std::min(queue_.size(), in_progress()),
                    .hold = queue_.guard().hold(),
                    .refusal = pool_.tuner().refusal()},
                   clock_.now());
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
  if (const auto imposed = imposed_state(config_)) return *imposed;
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

bool Peer::is_silent() const {
  const auto is_answering = [](const auto& connection) {
    return connection->is_ready() && !connection->has_been_silent_for(kSilenceOfTrouble);
  };
  return std::ranges::none_of(pool_.all(), is_answering) && pool_.ready() > 0;
}

Trouble Peer::trouble() {
  if (imposed_state(config_)) {
    return imposed_trouble(config_, queue_.size() + queue_.stats().aside() > 0);
  }
  if (pool_.is_down() && pool_.ready() == 0) return Trouble::down;
  if (was_down_ && (settings_.initial_connections > 0 || queue_.size() > 0)) return Trouble::down;
  return is_silent() ? Trouble::failing : queue_.stats().trouble().trouble(clock_.now());
}

std::vector<Reason> Peer::reasons() {
  if (is_silent()) {
    return {{Trouble::failing,
             fmt::format("no reply for over {} seconds", kSilenceOfTrouble.count()), 100}};
  }
  if (queue_.stats().trouble().trouble(clock_.now()) == Trouble::none) return {};
  return queue_.stats().reasons();
}

std::string Peer::commonest_reason() {
  return std::string(
      reason_of({.trouble = trouble(), .reasons = reasons(), .last_error = last_error()}));
}

Duration Peer::backlog_age() {
  Instant first = queue_.first_arrival();
  for (const auto& connection : pool_.all()) {
    if (const Pipeline* pipeline = connection->pipeline()) {
      first = std::min(first, pipeline->first_arrival());
    }
  }
  if (const History& history = history_.history(); history.oldest_import != Instant()) {
    if (queue_.has_old_below(history.import_end)) {
      first = std::min(first, history.oldest_import);
    } else {
      history_.record_imports_taken();
    }
  }
  return first < clock_.now() ? clock_.now() - first : Duration();
}

PeerStatus Peer::status() {
  transcript_.forget_if_unread();
  update_history();
  PeerStatus figures{.state = state(), .mode = mode(), .backlog_age = backlog_age()};
  queue_.describe(figures);
  history_.describe(figures, settings_.delay, clock_.now());
  if (figures.trouble != Trouble::none) figures.reasons = reasons();
  // innfeed counts what it leaves to its backlog at exit as spooled.
  if (is_winding_down_ && !has_connections()) figures.counters.spooled += queue_.fresh_waiting();
  for (const auto& connection : pool_.all()) {
    if (connection->is_ready()) figures.connections.push_back(connection->status());
  }
  const Pipeline* first = pool_.first_ready();
  figures.round_trip = (first != nullptr ? first->window() : pool_.last_window()).round_trip();
  return diagnose(std::move(figures), config_,
                  {.bottleneck = bottleneck(),
                   .tcp_limit = queue_.has_next() ? pool_.tcp_limit() : net::TcpLimit(),
                   .max_connections = pool_.tuner().limit(clock_.now()),
                   .is_refused_more = pool_.tuner().is_refused(clock_.now()),
                   .has_next = queue_.has_next(),
                   .in_progress = in_progress(),
                   .is_stored_work_paused = queue_.is_stored_work_paused(),
                   .is_held = queue_.is_held(),
                   .awaits_socket = pool_.awaits_socket(),
                   .last_failure = pool_.last_failure(),
                   .reconnect_in = pool_.down_until() - clock_.now()});
}

}  // namespace ringfeed::peer
