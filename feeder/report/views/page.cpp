#include "feeder/report/views/page.h"

#include <fmt/format.h>
#include <openssl/evp.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <map>

#include "common/text.h"
#include "feeder/report/counters.h"
#include "feeder/report/units.h"
#include "feeder/report/views/page_assets.h"
#include "feeder/report/views/remarks.h"
#include "feeder/report/views/text.h"

namespace ringfeed::report {
namespace {

constexpr std::array kHeadings{"Peer",    "State",         "Last took", "Offers/s",   "Rate trend",
                               "Backlog", "Backlog trend", "Accepted",  "Refused",    "Rejected",
                               "Missing", "Dropped",       "Set aside", "Round trip", "Window"};

std::string escaped(std::string_view text) {
  std::string html;
  for (const char c : printable(text)) {
    switch (c) {
      case '&':
        html += "&amp;";
        break;
      case '<':
        html += "&lt;";
        break;
      case '>':
        html += "&gt;";
        break;
      case '"':
        html += "&quot;";
        break;
      case '\'':
        html += "&#39;";
        break;
      default:
        html += c;
    }
  }
  return html;
}

// Should escaping ever fail, the browser still runs no script but ours and loads nothing.
std::string security_policy() {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(kPageScript.data()), kPageScript.size(),
         digest.data());
  std::array<unsigned char, 2 * SHA256_DIGEST_LENGTH> base64{};
  EVP_EncodeBlock(base64.data(), digest.data(), digest.size());
  return fmt::format(
      "default-src 'none'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'; "
      "base-uri 'none'; form-action 'none'; script-src 'sha256-{}'",
      reinterpret_cast<const char*>(base64.data()));
}

// Time runs to the right, over `span_seconds`. The top is the peak, or `min_top` if that is more.
std::string chart_cell(std::string_view kind, const std::vector<float>& ages,
                       const std::vector<float>& values, double span_seconds, double min_top) {
  constexpr double kWidth = 120;
  constexpr double kHeight = 30;
  if (values.empty()) return "<td></td>";
  const double peak = *std::ranges::max_element(values);
  const auto x = [&](double age) { return kWidth * std::max(0.0, 1 - age / span_seconds); };
  std::string points;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double share = values[i] / std::max(peak, min_top);
    points += fmt::format("{:.0f},{:.0f} ", x(ages[i]), kHeight - 1 - share * (kHeight - 3));
  }
  return fmt::format(
      "<td><svg class=\"{0}\" viewBox=\"0 0 {1} {2}\" preserveAspectRatio=\"none\" "
      "role=\"img\"><title>{0}, peak {3}</title>"
      "<polygon points=\"{4:.0f},{2} {5}{1},{2}\"/><polyline points=\"{5}\"/></svg></td>",
      kind, kWidth, kHeight, brief_count(peak), x(ages.front()), points);
}

std::string cell(std::string_view value, std::string_view remark = {}) {
  if (remark.empty()) return fmt::format("<td>{}</td>", value);
  return fmt::format("<td>{}<small>{}</small></td>", value, remark);
}

// Maps advice to the first peer that was given it.
using AdviceGiven = std::map<std::string, std::string>;

std::string remarks_row(const peer::PeerStatus& peer, Instant now, AdviceGiven& given) {
  const bool is_well = peer.trouble == peer::Trouble::none && peer.backlog_age < 1s;
  std::string remarks;
  for (Remark& remark : remarks_on(peer, now, !is_well)) {
    if (remark.text == peer.advice) {
      // Advice from the table of troubles differs only in the peer's name.
      const bool is_general = peer.advice.find(peer.name) != std::string::npos;
      const auto [first, is_new] = given.try_emplace(
          is_general ? std::string(name_of(peer.trouble)) : peer.advice, peer.name);
      if (!is_new) remark.text = "as for " + first->second;
    }
    remarks += fmt::format("<div>{}: <span{}>{}</span></div>", remark.label,
                           remark.is_fault ? " class=\"error\"" : "", escaped(remark.text));
  }
  if (remarks.empty()) return {};
  return fmt::format("<tr class=\"note\"><td colspan=\"{}\">{}</td></tr>", kHeadings.size(),
                     remarks);
}

std::string_view colour_of(const peer::PeerStatus& peer) {
  if (peer.trouble != peer::Trouble::none) {
    return kind_of(peer.trouble).evidence == peer::Evidence::settings ? "wary" : "bad";
  }
  if (peer.is_falling_behind || peer.state == peer::PeerState::connecting) return "wary";
  return peer.state == peer::PeerState::feeding ? "good" : "";
}

std::string peer_rows(const peer::PeerStatus& peer, const Snapshot& snapshot, const Chart& chart,
                      double span_seconds, AdviceGiven& given) {
  const Rates rates = snapshot.rates_of(peer);
  const peer::Counters& counted = peer.counters;
  std::string link = fmt::format("{} of {} open", peer.connections.size(), peer.max_connections);
  if (peer.mode != peer::OfferMode::unknown) link += fmt::format(", {}", name_of(peer.mode));
  if (!peer.connections.empty()) {
    if (!peer.connections.front().tls.empty()) link += ", TLS";
    if (peer.connections.front().is_compressed) link += ", compressed";
  }

  std::string html = fmt::format("<tbody><tr><th scope=\"row\">{}</th>", escaped(peer.name));
  html += cell(fmt::format("<b class=\"{}\">{}</b> for {}", colour_of(peer), condition_of(peer),
                           brief_age(time_in_condition(peer, snapshot.time))),
               link);
  html += cell(time_ago(peer.history.last_accepted, snapshot.time));
  html += cell(brief_count(rates.offered), brief_bytes(rates.bytes) + "/s");
  html += chart_cell("rate", chart.age_seconds, chart.offer_rate, span_seconds, 1);
  std::string backlog = peer.backlog > 0 ? "oldest " + brief_span(peer.backlog_age) : "";
  if (peer.time_to_clear) backlog += "<br>clear in " + brief_age(*peer.time_to_clear + 1s);
  html += cell(std::to_string(peer.backlog), backlog);
  // The scale reaches at least 1000, so the few articles that are always under way look small.
  html += chart_cell("backlog", chart.age_seconds, chart.backlog, span_seconds, 1000);
  for (const std::uint64_t count : {counted.accepted, counted.refused, counted.rejected,
                                    counted.missing, counted.dropped, peer.aside}) {
    html += cell(std::to_string(count));
  }
  html += cell(peer.round_trip > 0s ? brief_span(peer.round_trip) : "&ndash;");
  html += cell(std::to_string(window_of(peer)));
  return html + "</tr>" + remarks_row(peer, snapshot.time, given) + "</tbody>\n";
}

std::string totals(const Snapshot& snapshot) {
  Rates rates;
  const std::size_t troubled = snapshot.peers_in_trouble();
  std::uint64_t accepted = 0;
  std::uint64_t backlog = 0;
  for (const peer::PeerStatus& peer : snapshot.peers) {
    rates.offered += snapshot.rates_of(peer).offered;
    rates.bytes += snapshot.rates_of(peer).bytes;
    accepted += peer.counters.accepted;
    backlog += peer.backlog;
  }
  const auto figure = [](std::string_view name, const std::string& value, bool is_bad = false) {
    return fmt::format("<div><dt>{}</dt><dd{}>{}</dd></div>", name, is_bad ? " class=\"bad\"" : "",
                       value);
  };
  return "<dl>" +
         figure("Peers in trouble", fmt::format("{} of {}", troubled, snapshot.peers.size()),
                troubled > 0) +
         figure("Offers a second", brief_count(rates.offered)) +
         figure("Sending", brief_bytes(rates.bytes) + "/s") +
         figure("Accepted", brief_count(accepted)) + figure("Backlog", brief_count(backlog)) +
         "</dl>\n";
}

std::string main_part(const PageData& data) {
  Snapshot snapshot = data.snapshot;
  snapshot.sort_by_urgency();
  const Duration span = std::clamp<Duration>(snapshot.time - snapshot.started, 1s, kHistorySpan);
  std::string html = fmt::format("<header><h1>Outgoing feeds</h1><p>{}<br>{}</p></header>\n",
                                 escaped(headline(snapshot)), escaped(input_line(snapshot)));
  for (const Problem& problem : snapshot.problems) {
    if (!problem.peer.empty()) continue;
    html += fmt::format("<p class=\"alarm\">{}{}{}</p>\n", escaped(problem.text),
                        problem.advice.empty() ? "" : "; ", escaped(problem.advice));
  }
  html += totals(snapshot) + "<div class=\"scroll\"><table><thead><tr>";
  for (const char* heading : kHeadings) html += fmt::format("<th scope=\"col\">{}</th>", heading);
  html += "</tr></thead>\n";
  const Chart none;
  AdviceGiven given;
  for (const peer::PeerStatus& peer : snapshot.peers) {
    const auto chart = data.charts.find(peer.name);
    html += peer_rows(peer, snapshot, chart != data.charts.end() ? chart->second : none,
                      in_seconds(span), given);
  }
  return html + fmt::format(
                    "</table></div>\n<footer>Updated {}. Counts are since {}. Each chart covers "
                    "the last {}, on a scale of its own.</footer>\n",
                    local_time(snapshot.time), local_time(snapshot.started), brief_span(span));
}

}  // namespace

std::string status_page(const PageData& data, PageTarget target) {
  const std::string updating = target == PageTarget::served
                                   ? fmt::format("<script>{}</script>", kPageScript)
                                   : "<meta http-equiv=\"refresh\" content=\"10\">";
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>ringfeed</title><link rel="icon" href="data:,">
<style>{}</style>
{}
</head><body>
<p id="silent" class="alarm" hidden>The feeder is not answering. These figures are old.</p>
<main>
{}</main></body></html>
)",
                     security_policy(), kPageStyle, updating, main_part(data));
}

}  // namespace ringfeed::report
