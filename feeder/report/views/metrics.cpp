#include "feeder/report/views/metrics.h"

#include <fmt/format.h>

#include <map>

#include "common/text.h"
#include "common/version.h"
#include "feeder/report/counters.h"

namespace ringfeed::report {
namespace {

using peer::Counters;
using peer::PeerStatus;

struct CounterMetric {
  std::string_view name;
  std::uint64_t Counters::*member;
  std::string_view help;
};

constexpr CounterMetric kCounters[] = {
    {"received_total", &Counters::received, "Articles handed over for the peer."},
    {"offered_total", &Counters::offered, "Offers made, repeated ones included."},
    {"accepted_total", &Counters::accepted, "Articles that the peer took."},
    {"refused_total", &Counters::refused, "Articles that the peer did not want sent."},
    {"rejected_total", &Counters::rejected, "Articles that the peer was sent and turned down."},
    {"missing_total", &Counters::missing, "Articles that were no longer in the spool."},
    {"dropped_total", &Counters::dropped, "Articles dropped by a setting or by the operator."},
    {"set_aside_total", &Counters::set_aside, "Articles set aside after repeated failures."},
    {"deferred_total", &Counters::deferred, "Offers that the peer asked to have again later."},
    {"requeued_total", &Counters::requeued, "Offers left unanswered when a connection ended."},
    {"spooled_total", &Counters::spooled, "Articles left to the backlog rather than sent fresh."},
    {"unspooled_total", &Counters::unspooled, "Articles taken from the backlog."},
    {"zero_copy_total", &Counters::zero_copy, "Articles sent with no copy made for the peer."},
    {"accepted_bytes_total", &Counters::accsize, "Size of the accepted articles."},
    {"rejected_bytes_total", &Counters::rejsize, "Size of the rejected articles."},
};

struct GaugeMetric {
  std::string_view name;
  double (*value)(const PeerStatus&);
  std::string_view help;
};

constexpr GaugeMetric kGauges[] = {
    {"backlog_articles", [](const PeerStatus& peer) -> double { return peer.backlog; },
     "Articles with no outcome yet."},
    {"backlog_age_seconds", [](const PeerStatus& peer) { return in_seconds(peer.backlog_age); },
     "How long the oldest of the backlog has waited."},
    {"retrying_articles", [](const PeerStatus& peer) -> double { return peer.retrying; },
     "Articles of the backlog that wait for a timed retry."},
    {"aside_articles", [](const PeerStatus& peer) -> double { return peer.aside; },
     "Articles that lie set aside now."},
    {"connections", [](const PeerStatus& peer) -> double { return peer.connections.size(); },
     "Connections that are ready for offers."},
    {"max_connections", [](const PeerStatus& peer) -> double { return peer.max_connections; },
     "The max-connections setting."},
    {"window_articles", [](const PeerStatus& peer) -> double { return window_of(peer); },
     "How many offers may be unanswered, over all connections."},
    {"in_flight_articles", [](const PeerStatus& peer) -> double { return in_flight_of(peer); },
     "How many offers are unanswered."},
    {"round_trip_seconds", [](const PeerStatus& peer) { return in_seconds(peer.round_trip); },
     "Time from an offer to its reply; 0 until measured."},
    {"last_progress_timestamp_seconds",
     [](const PeerStatus& peer) {
       return in_seconds(to_wall(peer.last_progress).time_since_epoch());
     },
     "When the latest outcome came, or else the start."},
};

std::string label(std::string_view name, std::string_view value) {
  std::string text = fmt::format("{}=\"", name);
  for (const char c : printable(value)) {
    if (c == '\\' || c == '"') text += '\\';
    text += c;
  }
  return text + '"';
}

// Builds the text. begin() starts a metric, and sample() adds a value to the latest one.
class Exposition {
 public:
  void begin(std::string_view name, std::string_view help) {
    begin(name, name.ends_with("_total") ? "counter" : "gauge", help);
  }
  void begin(std::string_view name, std::string_view type, std::string_view help) {
    name_ = name;
    text_ += fmt::format("# HELP ringfeed_{0} {1}\n# TYPE ringfeed_{0} {2}\n", name, help, type);
  }

  // `suffix` names a part of a histogram.
  template <class Number>
  void sample(Number value, const std::string& labels = {}, std::string_view suffix = {}) {
    text_ += labels.empty() ? fmt::format("ringfeed_{} {}\n", name_, value)
                            : fmt::format("ringfeed_{}{}{{{}}} {}\n", name_, suffix, labels, value);
  }

  std::string take() { return std::move(text_); }

 private:
  std::string_view name_;
  std::string text_;
};

void add_process(Exposition& out, const Snapshot& snapshot) {
  out.begin("info", "Always 1; the labels describe the process.");
  out.sample(1, label("version", version()) + "," + label("io_backend", snapshot.io_backend));
  out.begin("start_time_seconds", "When the process started, and its counters with it.");
  out.sample(to_wall(snapshot.started).time_since_epoch() / 1s);
  out.begin("queue_size_bytes", "Size of the queue's file.");
  out.sample(snapshot.queue_bytes);
  out.begin("queue_failing", "1 while the queue cannot be written.");
  out.sample(snapshot.queue_error.empty() ? 0 : 1);
  out.begin("cut_lines_lost_total", "Input lines that were cut in two, and could not be joined.");
  out.sample(snapshot.cut_lines_lost);
}

void add_states(Exposition& out, const Snapshot& snapshot) {
  using peer::PeerState;
  out.begin("peer_state", "1 for the state that the peer is in, 0 for the others.");
  for (const PeerStatus& peer : snapshot.peers) {
    for (const PeerState state : {PeerState::idle, PeerState::connecting, PeerState::feeding,
                                  PeerState::down, PeerState::paused, PeerState::unconfigured}) {
      out.sample(peer.state == state ? 1 : 0,
                 label("peer", peer.name) + "," + label("state", name_of(state)));
    }
  }
}

void add_troubles(Exposition& out, const Snapshot& snapshot) {
  out.begin("peer_trouble", "1 for the trouble that the peer is in, 0 for the others.");
  for (const PeerStatus& peer : snapshot.peers) {
    for (const peer::Trouble trouble : peer::kTroubles) {
      out.sample(peer.trouble == trouble ? 1 : 0,
                 label("peer", peer.name) + "," + label("trouble", name_of(trouble)));
    }
  }
  out.begin("peer_trouble_reason_ratio", "The share of a common reason for the peer's trouble.");
  for (const PeerStatus& peer : snapshot.peers) {
    // Two reasons can read alike, and a series may appear only once.
    std::map<std::string, double> shares;
    for (const peer::Reason& reason : peer.reasons) {
      shares[label("reason", reason.text)] += reason.percent / 100.0;
    }
    for (const auto& [reason, share] : shares) {
      out.sample(share, label("peer", peer.name) + "," + reason);
    }
  }
}

void add_latencies(Exposition& out, const Snapshot& snapshot) {
  constexpr const auto& kBounds = peer::LatencyHistogram::kUpperBounds;
  out.begin("outcome_latency_seconds", "histogram", "From an article's arrival to its outcome.");
  for (const PeerStatus& peer : snapshot.peers) {
    const std::string peer_label = label("peer", peer.name);
    std::uint64_t count = 0;
    for (std::size_t i = 0; i < peer.latency.counts.size(); ++i) {
      count += peer.latency.counts[i];
      const std::string bound =
          i < kBounds.size() ? fmt::format("{}", in_seconds(kBounds[i])) : "+Inf";
      out.sample(count, peer_label + "," + label("le", bound), "_bucket");
    }
    out.sample(peer.latency.sum_seconds, peer_label, "_sum");
    out.sample(count, peer_label, "_count");
  }
}

}  // namespace

std::string metrics_text(const Snapshot& snapshot) {
  Exposition out;
  add_process(out, snapshot);
  add_states(out, snapshot);
  add_troubles(out, snapshot);
  add_latencies(out, snapshot);
  for (const CounterMetric& metric : kCounters) {
    out.begin(metric.name, metric.help);
    for (const PeerStatus& peer : snapshot.peers) {
      out.sample(peer.counters.*metric.member, label("peer", peer.name));
    }
  }
  for (const GaugeMetric& metric : kGauges) {
    out.begin(metric.name, metric.help);
    for (const PeerStatus& peer : snapshot.peers) {
      out.sample(metric.value(peer), label("peer", peer.name));
    }
  }
  return out.take();
}

}  // namespace ringfeed::report
