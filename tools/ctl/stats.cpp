// "stats": each peer's totals by day. It reads the files that feeders keep, so it needs none to be
// running. One that is running is first asked to save what it has counted.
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

namespace ringfeed::ctl {
namespace {

using report::Json;
using DaysByPeer = std::map<std::string, std::map<std::string, peer::Counters>>;

std::string stats_table(const DaysByPeer& peers) {
  report::TextTable table({"PEER", "DAY (UTC)", ">OFFERED", ">ACCEPT", ">REFUSE", ">REJECT",
                           ">DEFER", ">MISS", ">DROP", ">ASIDE", ">SENT"});
  const auto add_row = [&](const std::string& name, const std::string& day,
                           const peer::Counters& counted) {
    std::vector<std::string> cells{name, day};
    for (const std::uint64_t count :
         {counted.offered, counted.accepted, counted.refused, counted.rejected, counted.deferred,
          counted.missing, counted.dropped, counted.set_aside}) {
      cells.push_back(std::to_string(count));
    }
    cells.push_back(report::brief_bytes(counted.accsize + counted.rejsize));
    table.add(std::move(cells));
  };
  for (const auto& [name, days] : peers) {
    peer::Counters total;
    for (const auto& [day, counted] : days) {
      add_row(name, day, counted);
      report::add(total, counted);
    }
    if (days.size() != 1) add_row(name, "total", total);
  }
  return table.text();
}

std::string stats_json(const DaysByPeer& peers) {
  Json list = Json::array();
  for (const auto& [name, days] : peers) {
    Json rows = Json::array();
    for (const auto& [day, counted] : days) {
      Json row{{"day", day}};
      for (const report::CounterField& field : report::kCounterFields) {
        row[std::string(field.name)] = counted.*field.member;
      }
      rows.push_back(std::move(row));
    }
    list.push_back({{"name", printable(name)}, {"days", std::move(rows)}});
  }
  return Json{{"peers", std::move(list)}}.dump(2) + "\n";
}

}  // namespace

Result<> stats(const TargetFeeder& target, const Arguments& arguments) {
  if (auto found = require_queue_folder(target); !found) return found;
  (void)control::ask(target.layout.control_socket, {.verb = control::Verb::save_totals}, 5s);
  const auto days = report::read_days(target.layout.totals, wall_now());
  if (!days) return days.error();

  DaysByPeer peers;
  for (const auto& peer : target.settings.peers) peers.try_emplace(peer->name);
  for (const auto& [day, totals] : *days) {
    for (const auto& [name, counted] : totals) peers[name][day] = counted;
  }
  if (const std::string& wanted = arguments.request.peer; !wanted.empty()) {
    std::erase_if(peers, [&](const auto& peer) { return peer.first != wanted; });
    if (peers.empty()) return config::unknown_peer(wanted, target.settings.peer_names());
  }
  print(arguments.json ? stats_json(peers) : stats_table(peers));
  return {};
}

}  // namespace ringfeed::ctl
