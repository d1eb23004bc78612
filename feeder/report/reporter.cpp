#include "feeder/report/reporter.h"

#include <algorithm>

#include "common/log.h"
#include "common/version.h"
#include "feeder/report/views/text.h"

namespace ringfeed::report {
namespace {

constexpr Duration kQuietStatusPeriod = 1min;

// A hash that changes when the status file would show more than the passing of time.
std::uint64_t activity_of(const Snapshot& snapshot) {
  std::uint64_t hash = snapshot.queue_error.size();
  const auto mix = [&](std::uint64_t value) { hash = hash * 1'000'003 + value; };
  for (const peer::PeerStatus& peer : snapshot.peers) {
    mix(static_cast<std::uint64_t>(peer.state));
    mix(peer.connections.size());
    mix(peer.counters.received + peer.counters.offered);
    mix(peer.backlog);
    mix(peer.aside);
    mix(peer.last_error_time.time_since_epoch().count());
    mix(snapshot.rates_of(peer).offered > 0 ? 1 : 0);
  }
  return hash;
}

// A period of 0 means never.
Instant after(Instant last, Seconds period) { return period > 0s ? last + period : kNever; }

}  // namespace

Reporter::Reporter(std::shared_ptr<const config::Settings> settings,
                   std::function<Snapshot()> take_snapshot, std::shared_ptr<io::Mailbox> mailbox)
    : take_snapshot_(std::move(take_snapshot)), main_mailbox_(std::move(mailbox)) {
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
  status_due_ = {};
}

Instant Reporter::step(Instant now) {
  if (finished_) return kNever;
  if (now < next_due()) return next_due();
  const Snapshot latest = snapshot();
  statistics_.observe(latest);
  if (now >= sample_due_) {
    history_.record(latest);
    sample_due_ = now + kSamplePeriod;
  }
  if (now >= reset_due()) {
    statistics_.reset();
    last_reset_ = last_checkpoint_ = now;
  } else if (now >= checkpoint_due()) {
    statistics_.checkpoint();
    last_checkpoint_ = now;
  }
  if (now >= status_due_ || activity_of(latest) != activity_written_) write_status(latest, now);
  return next_due();
}

Snapshot Reporter::snapshot() const {
  Snapshot latest = take_snapshot_();
  history_.add_rates(latest);
  return latest;
}

void Reporter::write_status(const Snapshot& latest, Instant now) {
  activity_written_ = activity_of(latest);
  status_due_ = now + kQuietStatusPeriod;
  if (settings_->status_file.empty()) return;
  PageData data{latest, settings_->gen_html ? history_.charts(latest) : Charts()};
  status_file_.write(settings_->status_file, [data = std::move(data), settings = settings_] {
    return settings->gen_html ? status_page(data, PageTarget::file)
                              : status_file_text(data.snapshot, settings->log_time_format);
  });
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
  status_file_.flush();
}

Instant Reporter::checkpoint_due() const {
  return after(last_checkpoint_, settings_->stats_period);
}
Instant Reporter::reset_due() const { return after(last_reset_, settings_->stats_reset); }
Instant Reporter::next_due() const {
  return std::min({sample_due_, status_due_, checkpoint_due(), reset_due()});
}

void Reporter::start_web(const config::ListenAddress& address) {
  const auto gather = [this, alive = std::weak_ptr(alive_)] {
    PageData data;
    if (!alive.expired() && !finished_) {
      data.snapshot = snapshot();
      data.charts = history_.charts(data.snapshot);
    }
    return data;
  };
  web_.emplace(address, gather, main_mailbox_);
}

}  // namespace ringfeed::report
