// "stats": each peer's totals by day. It reads the files that feeders keep, so it needs none to be
// running. One that is running is first asked to save what it has counted.
#include <fmt/format.h>

#include <cmath>
#include <map>

#include "common/text.h"
#include "feeder/config/unknown_peer.h"
#include "feeder/control/client.h"
#include "feeder/report/counters.h"
#include "feeder/report/daily_files.h"
#include "feeder/report/json_value.h"
#include "feeder/report/text_table.h"
#include "feeder/report/units.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/stored_queue.h"
#include "tools/ctl/top/screen.h"

namespace ringfeed::ctl {
namespace {

using report::Json;
using Days = std::map<std::string, peer::Counters>;
using DaysByPeer = std::map<std::string, Days>;

// As innreport has it: the share of the offers that the peer accepted.
double percent_taken(const peer::Counters& counted) {
  return counted.offered > 0 ? 100.0 * counted.accepted / counted.offered : 0;
}

peer::Counters total_of(const Days& days) {
  peer::Counters total;
  for (const auto& [day, counted] : days) report::add(total, counted);
  return total;
}

peer::Counters total_of(const DaysByPeer& peers) {
  peer::Counters total;
  for (const auto& [name, days] : peers) report::add(total, total_of(days));
  return total;
}

// A narrow table has rounded figures, and each peer's name above its rows.
report::TextTable stats_table(const DaysByPeer& peers, bool is_narrow) {
  report::TextTable table({"PEER", "DAY (UTC)", ">OFFERED", ">ACCEPT", ">REFUSE", ">REJECT",
                           ">DEFER", ">MISS", ">DROP", ">ASIDE", ">SENT", ">TAKEN"});
  const auto add_row = [&](const std::string& name, const std::string& day,
                           const peer::Counters& counted) {
    std::vector<std::string> cells{name, day};
    for (const std::uint64_t count :
         {counted.offered, counted.accepted, counted.refused, counted.rejected, counted.deferred,
          counted.missing, counted.dropped, counted.set_aside}) {
      cells.push_back(is_narrow ? report::brief_count(count) : std::to_string(count));
    }
    cells.push_back(report::brief_bytes(counted.accsize + counted.rejsize));
    cells.push_back(counted.offered > 0 ? fmt::format("{:.0f}%", percent_taken(counted)) : "-");
    table.add(std::move(cells));
  };
  for (const auto& [name, days] : peers) {
    if (is_narrow) table.add_lines("\n" + printable(name) + "\n");
    for (const auto& [day, counted] : days) add_row(name, day, counted);
    if (days.size() != 1) add_row(name, "total", total_of(days));
  }
  if (peers.size() > 1) {
    if (is_narrow) table.add_lines("\nall peers\n");
    add_row("all peers", "total", total_of(peers));
  }
  if (is_narrow) table.remove_column("PEER");
  return table;
}

std::string stats_text(const DaysByPeer& peers, std::size_t columns) {
  report::TextTable table = stats_table(peers, false);
  if (table.width() > columns) table = stats_table(peers, true);
  for (const char* not_an_outcome : {"DEFER", "SENT"}) {
    if (table.width() > columns) table.remove_column(not_an_outcome);
  }
  return table.text();
}

Json counters_json(Json row, const peer::Counters& counted) {
  for (const report::CounterField& field : report::kCounterFields) {
    row[std::string(field.name)] = counted.*field.member;
  }
  row["taken_percent"] = std::round(10 * percent_taken(counted)) / 10;
  return row;
}

std::string stats_json(const DaysByPeer& peers) {
  Json list = Json::array();
  for (const auto& [name, days] : peers) {
    Json rows = Json::array();
    for (const auto& [day, counted] : days) rows.push_back(counters_json({{"day", day}}, counted));
    list.push_back({{"name", printable(name)},
                    {"days", std::move(rows)},
                    {"total", counters_json({}, total_of(days))}});
  }
  return Json{{"peers", std::move(list)}, {"total", counters_json({}, total_of(peers))}}.dump(2) +
         "\n";
}

}  // namespace

Result<> stats(const TargetFeeder& target, const Arguments& arguments) {
  if (auto found = require_queue_folder(target); !found) return found;
  (void)control::ask(target.layout.control_socket, {.verb = control::Verb::save_totals}, 5s);
  const auto days = report::read_days(target.layout.totals, wall_now());
  if (!days) return days.error();

  DaysByPeer peers;
  for (const auto& peer : target.settings.peers) peers.try_emplace(peer->name);
  const std::string first_day =
      report::day_of(wall_now() - (std::min(arguments.days, report::kDaysKept) - 1) * 24h);
  for (const auto& [day, totals] : *days) {
    if (day < first_day) continue;
    for (const auto& [name, counted] : totals) peers[name][day] = counted;
  }
  if (const std::string& wanted = arguments.request.peer; !wanted.empty()) {
    std::erase_if(peers, [&](const auto& peer) { return peer.first != wanted; });
    if (peers.empty()) return config::unknown_peer(wanted, target.settings.peer_names());
  }
  print(arguments.json ? stats_json(peers) : stats_text(peers, Screen::columns()));
  return {};
}

}  // namespace ringfeed::ctl
