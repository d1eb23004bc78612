#include "feeder/report/views/metrics.h"

#include <fmt/format.h>

#include <map>

#include "common/text.h"
#include "common/version.h"
#include "feeder/report/counters.h"

namespace ringfeed::report {
namespace {

using peer::PeerStatus;

constexpr std::size_t kMaxReasonLabels = 5;

double timestamp(Instant time) { return in_seconds(to_wall(time).time_since_epoch()); }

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
    {"held_articles", [](const PeerStatus& peer) -> double { return peer.old_news.held; },
     "Articles of a resend that are held, because the peer rejects nearly all of them."},
    {"connections", [](const PeerStatus& peer) -> double { return peer.connections.size(); },
     "Connections that are ready for offers."},
    {"max_connections", [](const PeerStatus& peer) -> double { return peer.max_connections; },
     "The most connections that the peer may have now."},
    {"window_articles", [](const PeerStatus& peer) -> double { return window_of(peer); },
     "How many offers may be unanswered, over all connections."},
    {"in_flight_articles", [](const PeerStatus& peer) -> double { return in_flight_of(peer); },
     "How many offers are unanswered."},
    {"round_trip_seconds", [](const PeerStatus& peer) { return in_seconds(peer.round_trip); },
     "Time from an offer to its reply; 0 until measured."},
    {"last_progress_timestamp_seconds",
     [](const PeerStatus& peer) { return timestamp(peer.history.last_progress); },
     "When the latest outcome came, or else when the peer was first started."},
    {"last_accepted_timestamp_seconds",
     [](const PeerStatus& peer) { return timestamp(peer.history.last_accepted); },
     "When the peer last took an article; 0 if it never has."},
    {"peer_since_timestamp_seconds", [](const PeerStatus& peer) { return timestamp(peer.since); },
     "When the peer's trouble began, or else when the last one ended."},
    {"peer_falling_behind", [](const PeerStatus& peer) -> double { return peer.is_falling_behind; },
     "1 if the backlog has been growing for ten minutes."},
    {"backlog_clear_seconds",
     [](const PeerStatus& peer) { return in_seconds(peer.time_to_clear.value_or(Duration())); },
     "How long a shrinking backlog should take to clear; otherwise 0."},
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
  std::string name_;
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
  out.begin("input_failing", "1 while the input cannot be read.");
  out.sample(snapshot.input.error.empty() ? 0 : 1);
  out.begin("input_last_line_timestamp_seconds", "When the input last had a line; 0 if never.");
  out.sample(timestamp(snapshot.input.last_line));
  out.begin("stranded_files", "Files and folders with articles that no feeder is sending.");
  out.sample(snapshot.stranded.size());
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

void add_troubles(Exposition& out, const Snapshot& snapshot, const ReasonLabels& labels) {
  out.begin("peer_trouble", "1 for the trouble that the peer is in, 0 for the others.");
  for (const PeerStatus& peer : snapshot.peers) {
    for (const peer::TroubleKind& kind : peer::kTroubles) {
      out.sample(peer.trouble == kind.trouble ? 1 : 0,
                 label("peer", peer.name) + "," + label("trouble", kind.name));
    }
  }
  out.begin("peer_trouble_reason_ratio", "The share of a common reason for the peer's trouble.");
  for (const PeerStatus& peer : snapshot.peers) {
    // Two reasons can read alike, and a series may appear only once.
    std::map<std::string, double> shares;
    for (const peer::Reason& reason : peer.reasons) {
      shares[label("reason", labels.label_of(peer.name, reason.text))] += reason.percent / 100.0;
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

const ReasonLabels& ReasonLabels::update(const Snapshot& snapshot) {
  for (const PeerStatus& peer : snapshot.peers) {
    for (const peer::Reason& reason : peer.reasons) {
      std::set<std::string>& labels = by_peer_[peer.name];
      if (labels.size() < kMaxReasonLabels) labels.insert(reason.text);
    }
  }
  return *this;
}

std::string ReasonLabels::label_of(const std::string& peer, const std::string& reason) const {
  const auto labels = by_peer_.find(peer);
  return labels != by_peer_.end() && labels->second.contains(reason) ? reason : "other";
}

std::string metrics_text(const Snapshot& snapshot, const ReasonLabels& labels) {
  Exposition out;
  add_process(out, snapshot);
  add_states(out, snapshot);
  add_troubles(out, snapshot, labels);
  add_latencies(out, snapshot);
  for (const CounterField& field : kCounterFields) {
    out.begin(fmt::format("{}_total", field.metric), field.meaning);
    for (const PeerStatus& peer : snapshot.peers) {
      out.sample(peer.counters.*field.member, label("peer", peer.name));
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
