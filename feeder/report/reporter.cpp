#include "feeder/report/reporter.h"

#include <algorithm>

#include "common/log.h"
#include "common/version.h"
#include "feeder/config/layout.h"
#include "feeder/report/problems.h"
#include "feeder/report/views/text.h"

namespace ringfeed::report {
namespace {

// While only its counters change, the status file is rewritten after this long, or sooner once some
// peer has had this many offers. On a quiet feed it would otherwise be most of what we write.
constexpr Duration kStatusPeriodOfFeed = 1min;
constexpr std::uint64_t kOffersForStatus = 200;

// On a quiet feed, a snapshot every kSamplePeriod would be a large share of our CPU time.
constexpr Duration kQuietSamplePeriod = 15s;
constexpr std::uint64_t kOffersOfQuietPeriod = 100;

Activity activity_of(const Snapshot& snapshot) {
  Activity activity{.states = snapshot.problems.size()};
  const auto mix = [](std::uint64_t& hash, std::uint64_t value) {
    hash = hash * 1'000'003 + value;
  };
  for (const peer::PeerStatus& peer : snapshot.peers) {
    const bool is_feeding = peer.state == peer::PeerState::feeding;
    mix(activity.states,
        static_cast<std::uint64_t>(is_feeding ? peer::PeerState::idle : peer.state));
    mix(activity.states, static_cast<std::uint64_t>(peer.trouble));
    mix(activity.states, peer.connections.size());
    mix(activity.states, peer.aside);
    mix(activity.counters, peer.counters.received + peer.counters.offered);
    mix(activity.counters, peer.backlog);
    mix(activity.counters, peer.last_error_time.time_since_epoch().count());

    activity.max_offered = std::max(activity.max_offered, peer.counters.offered);
  }
  return activity;
}

// A period of 0 means never.
Instant after(Instant last, Seconds period) { return period > 0s ? last + period : kNever; }

}  // namespace

Reporter::Reporter(std::shared_ptr<const config::Settings> settings,
                   std::function<Snapshot()> take_snapshot, std::function<Result<>()> commit_queue,
                   ProblemLog problem_log, std::shared_ptr<io::Mailbox> mailbox)
    : take_snapshot_(std::move(take_snapshot)),
      main_mailbox_(std::move(mailbox)),
      daily_totals_(config::Layout(*settings).totals, clock_now(), std::move(commit_queue)),
      problem_log_(std::move(problem_log)) {
  log::notice("ME starting at {} (ringfeed {})", format_time(wall_now(), settings->log_time_format),
              version());
  configure(std::move(settings));
}

void Reporter::configure(std::shared_ptr<const config::Settings> settings) {
  if (finished_) return;
  if (!settings_ || settings_->metrics_listen != settings->metrics_listen) {
    web_.reset();
    if (settings->metrics_listen) start_web(*settings->metrics_listen);
  }
  settings_ = std::move(settings);
  statistics_.log_connections(settings_->connection_stats);
  needs_status_ = true;
}

Instant Reporter::step(Instant now) {
  if (finished_) return kNever;
  if (now < next_due()) return next_due();
  const Snapshot latest = snapshot();
  statistics_.observe(latest);
  daily_totals_.observe(latest);
  const Activity activity = activity_of(latest);
  if (now >= sample_due_) {
    history_.record(latest);
    const bool is_quiet = !needs_status_ && activity.states == activity_seen_.states &&
                          activity.max_offered < activity_seen_.max_offered + kOffersOfQuietPeriod;
    sample_due_ = now + (is_quiet ? kQuietSamplePeriod : kSamplePeriod);
  }
  const bool has_statistics_due = now >= std::min(reset_due(), checkpoint_due());
  if (now >= reset_due()) {
    statistics_.reset();
    last_reset_ = last_checkpoint_ = now;
  } else if (now >= checkpoint_due()) {
    statistics_.checkpoint();
    last_checkpoint_ = now;
  }
  if (has_statistics_due || is_status_due(activity, now)) write_status(latest, now);
  activity_seen_ = activity;
  return next_due();
}

bool Reporter::is_status_due(const Activity& activity, Instant now) const {
  if (needs_status_ || activity.states != activity_written_.states) return true;
  if (activity == activity_written_) return false;
  const bool has_stopped = activity == activity_seen_;
  return has_stopped || now >= status_written_ + kStatusPeriodOfFeed ||
         activity.max_offered >= activity_written_.max_offered + kOffersForStatus;
}

Snapshot Reporter::snapshot() {
  Snapshot latest = take_snapshot_();
  history_.add_rates(latest);
  latest.problems = find_problems(latest);
  problem_log_.add_times(latest.problems, latest.time);
  if (logs_problems_) problem_log_.report(latest.problems, latest.time);
  return latest;
}

void Reporter::write_status(const Snapshot& latest, Instant now) {
  activity_written_ = activity_of(latest);
  status_written_ = now;
  needs_status_ = false;
  if (settings_->status_file.empty()) return;
  PageData data{latest, settings_->gen_html ? history_.charts(latest) : Charts()};
  status_file_.write(settings_->status_file, [data = std::move(data), settings = settings_] {
    return settings->gen_html ? status_page(data, PageTarget::file)
                              : status_file_text(data.snapshot, settings->log_time_format);
  });
}

void Reporter::save_totals() {
  daily_totals_.observe(take_snapshot_());
  daily_totals_.flush();
}

void Reporter::finish() {
  if (finished_) return;
  finished_ = true;
  web_.reset();
  const Snapshot last = snapshot();
  write_status(last, last.time);
  statistics_.observe(last);
  statistics_.finish();
  log::notice("ME finishing at {}", format_time(wall_now(), settings_->log_time_format));
  daily_totals_.observe(last);
  daily_totals_.flush();
  status_file_.flush();
}

Instant Reporter::checkpoint_due() const {
  return after(last_checkpoint_, settings_->stats_period);
}
Instant Reporter::reset_due() const { return after(last_reset_, settings_->stats_reset); }
Instant Reporter::next_due() const {
  if (needs_status_) return {};
  return std::min({sample_due_, checkpoint_due(), reset_due()});
}

void Reporter::start_web(const config::ListenAddress& address) {
  const auto gather = [this, alive = std::weak_ptr(alive_)] {
    PageData data;
    if (!alive.expired() && !finished_) {
      data.snapshot = snapshot();
      data.charts = history_.charts(data.snapshot);
      data.reason_labels = reason_labels_.update(data.snapshot);
    }
    return data;
  };
  web_.emplace(address, gather, main_mailbox_);
}

}  // namespace ringfeed::report
