#include "feeder/report/views/text.h"

#include <fmt/format.h>
#include <unistd.h>

#include "common/text.h"
#include "common/version.h"
#include "feeder/report/counters.h"
#include "feeder/report/text_table.h"
#include "feeder/report/units.h"
#include "feeder/report/views/remarks.h"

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

// Makes the text printable and puts it after `start`. Narrow text is broken, at spaces where that
// is possible, and its further lines are indented by `indent`.
std::string paragraph(std::string start, std::string_view raw_text, Width width,
                      std::size_t indent = 2) {
  const std::string whole = printable(raw_text);
  if (width == Width::wide) return start + whole + "\n";
  std::string lines;
  for (std::string_view text = whole; !text.empty(); start.assign(indent, ' ')) {
    std::string_view rest = text;
    std::string_view line = take_columns(rest, kNarrowColumns - start.size());
    if (!rest.empty() && !rest.starts_with(' ')) line = line.substr(0, line.rfind(' '));
    lines.append(start).append(line).append("\n");
    text = trim(text.substr(line.size()));
  }
  return lines;
}

std::string preamble(const Snapshot& snapshot, Width width) {
  std::string text = paragraph("", headline(snapshot), width);
  text += paragraph("", input_line(snapshot), width);
  for (const Problem& problem : snapshot.problems) {
    if (!problem.peer.empty()) continue;
    // A critical problem is in capitals, up to its cause.
    std::string line = problem.is_critical ? problem.text : problem.kind + ": " + problem.text;
    for (std::size_t i = 0; problem.is_critical && i < std::min(line.find(':'), line.size()); ++i) {
      if (is_letter(line[i])) line[i] = static_cast<char>(to_lower(line[i]) - 'a' + 'A');
    }
    text += paragraph("", line + (problem.advice.empty() ? "" : "; ") + problem.advice, width);
  }
  return text + "\n";
}

std::string time_cell(const peer::PeerStatus& peer, Instant now) {
  return brief_age(time_in_condition(peer, now));
}

std::string limit_and_trend(const peer::PeerStatus& peer, Instant now) {
  // It goes without saying that a peer in trouble falls behind.
  if (peer.trouble != peer::Trouble::none && peer.is_falling_behind) return peer.bottleneck;
  const std::string trend = trend_of(peer, now);
  return trend.empty() ? peer.bottleneck : peer.bottleneck + "; " + trend;
}

std::string wide_table(const Snapshot& snapshot) {
  TextTable table({"PEER", "STATE", "MODE", ">CONN", ">OFFER/S", ">BYTES/S", ">ACCEPT", ">REFUSE",
                   ">REJECT", ">RTT", ">WINDOW", ">BACKLOG", ">AGE", ">FOR", "LIMITED BY"});
  for (const peer::PeerStatus& peer : snapshot.peers) {
    const Rates rates = snapshot.rates_of(peer);
    table.add({peer.name, std::string(condition_of(peer)),
               std::string(peer.mode == peer::OfferMode::unknown ? "-" : name_of(peer.mode)),
               connections_cell(peer), brief_count(rates.offered), brief_count(rates.bytes),
               brief_count(peer.counters.accepted), brief_count(peer.counters.refused),
               brief_count(peer.counters.rejected),
               peer.round_trip > 0s ? brief_span(peer.round_trip) : "-",
               brief_count(window_of(peer)), brief_count(peer.backlog), age_cell(peer),
               time_cell(peer, snapshot.time), limit_and_trend(peer, snapshot.time)});
  }
  return table.text();
}

std::string narrow_table(const Snapshot& snapshot, bool has_remarks) {
  TextTable table({"PEER", "STATE", ">FOR", ">CONN", ">OFFER/S", ">BYTES/S", ">BACKLOG", ">AGE"});
  for (const peer::PeerStatus& peer : snapshot.peers) {
    const Rates rates = snapshot.rates_of(peer);
    table.add({peer.name, std::string(condition_of(peer)), time_cell(peer, snapshot.time),
               connections_cell(peer), brief_count(rates.offered), brief_count(rates.bytes),
               brief_count(peer.backlog), age_cell(peer)});
    const bool is_in_trouble = peer.trouble != peer::Trouble::none;
    if (!has_remarks || (!is_in_trouble && peer.backlog_age < 1s)) continue;
    std::string text = limit_and_trend(peer, snapshot.time);
    if (is_in_trouble && peer.history.last_accepted != Instant()) {
      text += "; it last took an article " + time_ago(peer.history.last_accepted, snapshot.time);
    }
    table.add_lines(paragraph("  ", text, Width::narrow));
    if (peer.trouble == peer::Trouble::down) {
      table.add_lines(paragraph("  ", last_error_of(peer), Width::narrow));
    }
  }
  table.shorten_first_column(kNarrowNameColumns, kNarrowColumns);
  return table.text();
}

std::string details_of(const peer::PeerStatus& peer, const Snapshot& snapshot, Width width) {
  std::string text =
      "\n" + paragraph("", fmt::format("{}: {}", peer.name, condition_of(peer)), width);
  const auto line = [&](std::string_view label, const std::string& value) {
    const std::string start = fmt::format("  {:<12}", label);
    text += paragraph(start, value, width, start.size());
  };
  const auto ago = [&](Instant time) { return brief_span(snapshot.time - time); };
  const peer::Counters& counted = peer.counters;
  const Rates rates = snapshot.rates_of(peer);

  line("since", local_time(snapshot.time - time_in_condition(peer, snapshot.time)));
  line("last took", peer.history.last_accepted == Instant()
                        ? "no article yet"
                        : "an article " + time_ago(peer.history.last_accepted, snapshot.time));
  for (const Remark& remark : remarks_on(peer, snapshot.time)) line(remark.label, remark.text);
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
  if (const std::string trend = trend_of(peer, snapshot.time); !trend.empty())
    backlog += "; " + trend;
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

std::string status_table(const Snapshot& snapshot, Width width) {
  return preamble(snapshot, width) +
         (width == Width::wide ? wide_table(snapshot) : narrow_table(snapshot, true));
}

std::string status_text(const Snapshot& snapshot, Width width) {
  std::string text = preamble(snapshot, width) +
                     (width == Width::wide ? wide_table(snapshot) : narrow_table(snapshot, false));
  for (const peer::PeerStatus& peer : snapshot.peers) text += details_of(peer, snapshot, width);
  return text;
}

std::string health_text(const Snapshot& snapshot) {
  std::string text;
  for (const Problem& problem : snapshot.problems) {
    text += printable(problem.peer + (problem.peer.empty() ? "" : ": ") + problem.text) + "\n";
  }
  return text.empty() ? "ok\n" : text;
}

std::string status_file_text(Snapshot snapshot, const std::string& time_format) {
  snapshot.sort_by_urgency();
  return fmt::format(
      "Updated: {}\nStarted: {}\n{}", format_time(to_wall(snapshot.time), time_format),
      format_time(to_wall(snapshot.started), time_format), status_text(snapshot, Width::wide));
}

}  // namespace ringfeed::report
