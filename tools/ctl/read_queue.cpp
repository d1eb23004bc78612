// "queue", "queue list", "queue find" and "queue aside". They open the queue read-only and take no
// lock, so they work whether or not a feeder is running.
#include <fmt/format.h>

#include <cstdio>

#include "common/text.h"
#include "feeder/queue/store/admin.h"
#include "feeder/report/json_value.h"
#include "feeder/report/text_table.h"
#include "feeder/report/units.h"
#include "feeder/spool/location.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/live_status.h"
#include "tools/ctl/stored_queue.h"

namespace ringfeed::ctl {
namespace {

using queue::ArticleState;
using PeerRecords = std::vector<queue::PeerRecord>;
using report::Json;

// Zero for an empty backlog. Waiting articles are in the order of their arrival, apart from those
// of an old file below `import_end`. Retries are not, so all of them are looked at.
Result<Duration> backlog_age(queue::Store& store, queue::PeerId peer, queue::Sequence import_end) {
  const Instant now = clock_now();
  Instant oldest = now;
  for (const ArticleState state : queue::kBacklogStates) {
    const Result<> listed =
        queue::list(store, peer, state, [&](const queue::ListedArticle& article) {
          // A damaged record has no time.
          if (article.entry.message_id.empty()) return true;
          oldest = std::min(oldest, article.entry.arrived);
          return state == ArticleState::retrying || article.sequence < import_end;
        });
    if (!listed) return listed.error();
  }
  return now - oldest;
}

Result<> show_totals(const TargetFeeder& target, const StoredQueue& stored,
                     const PeerRecords& peers, bool as_json) {
  queue::Store& store = *stored.store;
  report::TextTable table({"PEER", ">WAITING", ">RETRYING", ">ASIDE", ">OLDEST", ""});
  Json rows = Json::array();
  for (const queue::PeerRecord& peer : peers) {
    const Result<Duration> age =
        backlog_age(store, peer.id, stored.history_of(peer.name).import_end);
    if (!age) return age.error();
    const auto& [waiting, retrying, aside] = peer.totals;
    const bool unknown = !target.config_error && target.settings.find_peer(peer.name) == nullptr;
    table.add({peer.name, std::to_string(waiting), std::to_string(retrying), std::to_string(aside),
               waiting + retrying > 0 ? report::brief_span(*age) : "-",
               unknown ? "not in the configuration" : ""});
    rows.push_back({{"name", printable(peer.name)},
                    {"configured", !unknown},
                    {"waiting", waiting},
                    {"retrying", retrying},
                    {"aside", aside},
                    {"backlog_age_seconds", *age / 1s}});
  }
  const std::string path = printable(target.layout.queue);
  const std::uint64_t bytes = store.environment().file_size().bytes;
  print(as_json ? Json{{"path", path}, {"queue_bytes", bytes}, {"peers", rows}}.dump(2) + "\n"
                : fmt::format("{}: {}\n\n{}", path, report::brief_bytes(bytes), table.text()));
  return {};
}

// Formats "PEER STATE ARRIVED MESSAGE-ID LOCATION", and then whatever else is known.
std::string line_for(const std::string& peer, const queue::ListedArticle& article,
                     const LivePeers& live) {
  const auto stamp = [](Instant time) { return report::time_stamp(to_wall(time)); };
  const queue::Entry& entry = article.entry;
  std::string line = fmt::format("{} {} ", peer, name_of(article.state));
  line += entry.message_id.empty() ? "- - -"
                                   : fmt::format("{} {} {}", stamp(entry.arrived), entry.message_id,
                                                 spool::location_text(entry.location));
  if (article.state == ArticleState::retrying) {
    line += " " + tries_text(article.history.tries, next_try(live, peer, article.time));
  } else if (article.state == ArticleState::aside) {
    line += fmt::format(" since {}: {}", stamp(article.time), article.reason);
  }
  return printable(line);
}

std::string json_for(const std::string& peer, const queue::ListedArticle& article,
                     const LivePeers& live) {
  const auto seconds = [](Instant wall_time) { return wall_time.time_since_epoch() / 1s; };
  Json json{{"peer", printable(peer)}, {"state", name_of(article.state)}};
  if (!article.entry.message_id.empty()) {
    json["arrived"] = seconds(to_wall(article.entry.arrived));
    json["message_id"] = printable(article.entry.message_id);
    json["location"] = printable(spool::location_text(article.entry.location));
  }
  if (article.state == ArticleState::retrying) {
    json["tries"] = article.history.tries;
    json["next_try"] = seconds(next_try(live, peer, article.time).value_or(wall_now()));
  } else if (article.state == ArticleState::aside) {
    json["since"] = seconds(to_wall(article.time));
    json["reason"] = printable(article.reason);
  }
  return json.dump();
}

bool is_listed_by(Subcommand command, ArticleState state) {
  return command == Subcommand::find ||
         (command == Subcommand::aside) == (state == ArticleState::aside);
}

// The JSON is one array, which is printed as the articles are read.
Result<> list_articles(queue::Store& store, const PeerRecords& peers, const LivePeers& live,
                       const Arguments& arguments) {
  const std::string& wanted = arguments.request.message_id;
  bool found = false;
  for (const queue::PeerRecord& peer : peers) {
    const auto show = [&](const queue::ListedArticle& article) {
      if (!wanted.empty() && article.entry.message_id != wanted) return true;
      print(arguments.json ? (found ? ",\n" : "[\n") + json_for(peer.name, article, live)
                           : line_for(peer.name, article, live) + "\n");
      found = true;
      return std::ferror(stdout) == 0;
    };
    for (const ArticleState state : queue::kAllStates) {
      if (!is_listed_by(arguments.command, state)) continue;
      if (auto listed = queue::list(store, peer.id, state, show); !listed) return listed;
    }
  }
  if (arguments.json) print(found ? "\n]\n" : "[]\n");
  if (found || wanted.empty()) return {};
  return Error{wanted + " is not in the queue; 'ringfeedctl trace' says how it ended"};
}

}  // namespace

Result<> read_queue(const TargetFeeder& target, const Arguments& arguments) {
  const auto stored = StoredQueue::read_latest(target);
  if (!stored) return stored.error();
  const auto peers = stored->peers(target, arguments.request.peer);
  if (!peers) return peers.error();
  if (arguments.command == Subcommand::show_queue)
    return show_totals(target, *stored, *peers, arguments.json);
  return list_articles(*stored->store, *peers, live_peers(target.layout), arguments);
}

}  // namespace ringfeed::ctl
