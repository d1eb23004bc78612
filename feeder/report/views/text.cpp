#include "feeder/report/views/text.h"

#include <fmt/format.h>
#include <unistd.h>

#include "common/text.h"
#include "common/version.h"
#include "feeder/report/counters.h"
#include "feeder/report/text_table.h"
#include "feeder/report/units.h"

namespace ringfeed::report {
namespace {

constexpr std::size_t kNarrowColumns = 80;
constexpr std::size_t kNarrowNameColumns = 23;

std::string features_of(const peer::ConnectionStatus& connection) {
  return (connection.tls.empty() ? ", no TLS" : ", " + connection.tls) +
         (connection.is_compressed ? ", compressed with DEFLATE" : "") +
         (connection.is_zero_copy ? ", zero-copy" : "");
}

std::string age_cell(const peer::PeerStatus& peer) {
  return peer.backlog > 0 ? brief_span(peer.backlog_age) : "-";
}

std::string connections_cell(const peer::PeerStatus& peer) {
  return fmt::format("{}/{}", peer.connections.size(), peer.max_connections);
}

// The text, indented, and broken at spaces where that is possible.
std::string wrapped(std::string_view text) {
  constexpr std::string_view kIndent = "  ";
  std::string lines;
  while (!text.empty()) {
    std::string_view rest = text;
    std::string_view line = take_columns(rest, kNarrowColumns - kIndent.size());
    if (!rest.empty()) line = line.substr(0, line.rfind(' '));
    lines.append(kIndent).append(line).append("\n");
    text = trim(text.substr(line.size()));
  }
  return lines;
}

std::string preamble(const Snapshot& snapshot, bool is_narrow) {
  std::string text = headline(snapshot) + "\n";
  if (!snapshot.queue_error.empty()) {
    const std::string cause = printable(snapshot.queue_error);
    text +=
        "THE QUEUE CANNOT BE WRITTEN:" + (is_narrow ? "\n" + wrapped(cause) : " " + cause + "\n");
  }
  return text + "\n";
}

std::string details_of(const peer::PeerStatus& peer, const Snapshot& snapshot) {
  std::string text = fmt::format("\n{}: {}\n", printable(peer.name), condition_of(peer));
  const auto line = [&](std::string_view label, const std::string& value) {
    text += fmt::format("  {:<12}{}\n", label, printable(value));
  };
  const auto ago = [&](Instant time) { return brief_span(snapshot.time - time); };
  const peer::Counters& counted = peer.counters;
  const Rates rates = snapshot.rates_of(peer);

  if (!peer.bottleneck.empty()) line("limited by", peer.bottleneck);
  for (const peer::Reason& reason : peer.reasons) {
    line("reason", fmt::format("{}%: {}", reason.percent, reason.text));
  }
  if (!peer.spool_error.empty()) line("spool", peer.spool_error);
  if (!peer.advice.empty()) line("advice", std::string(peer.advice));
  if (!peer.last_error.empty()) {
    line("last error", fmt::format("{} ago: {}", ago(peer.last_error_time), peer.last_error));
  }
  line("outcomes",
       fmt::format("accepted {}, refused {}, rejected {}, missing {}, dropped {}, set aside {}",
                   counted.accepted, counted.refused, counted.rejected, counted.missing,
                   counted.dropped, counted.set_aside));
  line("traffic", fmt::format("received {}, offered {}, deferred {}, requeued {}", counted.received,
                              counted.offered, counted.deferred, counted.requeued));
  std::string volume = fmt::format("{} accepted, {} rejected", brief_bytes(counted.accsize),
                                   brief_bytes(counted.rejsize));
  if (counted.zero_copy > 0)
    volume += fmt::format("; {} sent zero-copy", count_of(counted.zero_copy, "article"));
  line("volume", volume);
  line("rate", fmt::format("{} offered/s, {} accepted/s, {}/s", brief_count(rates.offered),
                           brief_count(rates.accepted), brief_bytes(rates.bytes)));
  std::string backlog = std::to_string(peer.backlog);
  if (peer.backlog > 0) backlog += ", the oldest for " + brief_span(peer.backlog_age);
  if (peer.retrying > 0) backlog += fmt::format(", {} awaiting a retry", peer.retrying);
  if (peer.aside > 0) backlog += fmt::format("; {} more set aside", peer.aside);
  line("backlog", backlog);
  std::string link =
      fmt::format("{} of {} connections", peer.connections.size(), peer.max_connections);
  if (peer.mode != peer::OfferMode::unknown) link += fmt::format(", mode {}", name_of(peer.mode));
  if (peer.round_trip > 0s) link += ", round trip " + brief_span(peer.round_trip);
  line("link", link);
  for (const peer::ConnectionStatus& connection : peer.connections) {
    line(fmt::format("  :{}", connection.index),
         fmt::format("{} for {}, window {}, in flight {}, offered {}{}", connection.address,
                     ago(connection.opened), connection.window, connection.in_flight,
                     connection.counters.offered, features_of(connection)));
  }
  return text;
}

}  // namespace

std::string headline(const Snapshot& snapshot) {
  return fmt::format("ringfeed {}, pid {}, up {}, {}, {}, queue file {}", version(), ::getpid(),
                     brief_span(snapshot.time - snapshot.started), snapshot.io_backend,
                     count_of(snapshot.threads, "thread"), brief_bytes(snapshot.queue_bytes));
}

std::string status_table(const Snapshot& snapshot) {
  TextTable table({"PEER", "STATE", "MODE", ">CONN", ">OFFER/S", ">BYTES/S", ">ACCEPT", ">REFUSE",
                   ">REJECT", ">RTT", ">WINDOW", ">BACKLOG", ">AGE", "LIMITED BY"});
  for (const peer::PeerStatus& peer : snapshot.peers) {
    const Rates rates = snapshot.rates_of(peer);
    table.add({peer.name, std::string(condition_of(peer)),
               std::string(peer.mode == peer::OfferMode::unknown ? "-" : name_of(peer.mode)),
               connections_cell(peer), brief_count(rates.offered), brief_count(rates.bytes),
               brief_count(peer.counters.accepted), brief_count(peer.counters.refused),
               brief_count(peer.counters.rejected),
               peer.round_trip > 0s ? brief_span(peer.round_trip) : "-",
               brief_count(window_of(peer)), brief_count(peer.backlog), age_cell(peer),
               peer.bottleneck});
  }
  return preamble(snapshot, false) + table.text();
}

std::string narrow_status_table(const Snapshot& snapshot) {
  TextTable table({"PEER", "STATE", ">CONN", ">OFFER/S", ">BYTES/S", ">BACKLOG", ">AGE"});
  for (const peer::PeerStatus& peer : snapshot.peers) {
    const Rates rates = snapshot.rates_of(peer);
    const bool is_long = peer.name.size() > kNarrowNameColumns;
    table.add({is_long ? peer.name.substr(0, kNarrowNameColumns - 1) + "~" : peer.name,
               std::string(condition_of(peer)), connections_cell(peer), brief_count(rates.offered),
               brief_count(rates.bytes), brief_count(peer.backlog), age_cell(peer)});
    if (peer.trouble != peer::Trouble::none || peer.backlog_age >= 1s) {
      table.add_lines(wrapped(printable(peer.bottleneck)));
    }
    if (peer.trouble == peer::Trouble::down) table.add_lines(wrapped(printable(peer.last_error)));
  }
  return preamble(snapshot, true) + table.text();
}

std::string health_text(const Snapshot& snapshot) {
  std::string text;
  if (!snapshot.queue_error.empty()) {
    text += "the queue cannot be written: " + printable(snapshot.queue_error) + "\n";
  }
  for (const peer::PeerStatus& peer : snapshot.peers) {
    if (peer.trouble == peer::Trouble::none) continue;
    text += printable(fmt::format("{}: {}", peer.name, peer.bottleneck)) + "\n";
  }
  return text.empty() ? "ok\n" : text;
}

std::string status_details(const Snapshot& snapshot) {
  std::string text;
  for (const peer::PeerStatus& peer : snapshot.peers) text += details_of(peer, snapshot);
  return text;
}

std::string status_file_text(const Snapshot& snapshot, const std::string& time_format) {
  return fmt::format("Updated: {}\nStarted: {}\n{}{}",
                     format_time(to_wall(snapshot.time), time_format),
                     format_time(to_wall(snapshot.started), time_format), status_table(snapshot),
                     status_details(snapshot));
}

}  // namespace ringfeed::report
