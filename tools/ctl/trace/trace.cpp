// "trace": what has become of one article at each peer. The article log tells how it ended, and the
// queue where it still waits. The queue is read first, so an article that ends meanwhile shows in
// both, and never in neither.
#include <fmt/format.h>

#include <map>

#include "common/text.h"
#include "feeder/queue/store/admin.h"
#include "feeder/report/text_table.h"
#include "feeder/report/units.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/live_status.h"
#include "tools/ctl/stored_queue.h"
#include "tools/ctl/trace/log_search.h"

namespace ringfeed::ctl {
namespace {

struct TraceEvent {
  std::string state;
  Instant time;  // of the wall clock
  std::string detail;
};
using TraceByPeer = std::map<std::string, std::vector<TraceEvent>>;

TraceEvent event_in_queue(const queue::ListedArticle& article, const std::string& peer,
                          const LivePeers& all) {
  const std::string state(name_of(article.state));
  if (article.state == queue::ArticleState::aside) {
    return {state, to_wall(article.time),
            fmt::format("{}; 'ringfeedctl queue requeue' offers it again", article.reason)};
  }
  const Instant arrived = to_wall(article.entry.arrived);
  if (!all.contains(peer)) return {state, arrived, "no feeder is running"};
  const LivePeer& live = all.at(peer);
  if (article.state == queue::ArticleState::waiting) return {state, arrived, live.limit};
  std::string detail = tries_text(article.history.tries, next_try(all, peer, article.time));
  if (live.last_deferral.find(article.entry.message_id) != std::string::npos) {
    detail += "; " + live.last_deferral;
  } else if (live.trouble != "none") {
    detail += "; " + live.limit;
  } else if (!live.last_deferral.empty()) {
    detail += "; the peer's latest deferral of any article was: " + live.last_deferral;
  }
  return {state, arrived, detail};
}

Result<TraceByPeer> trace_queue(const TargetFeeder& target, std::string_view message_id) {
  const auto stored = StoredQueue::read_latest(target);
  if (!stored) return stored.error();
  const LivePeers live = live_peers(target.layout);
  TraceByPeer events;
  for (const queue::PeerRecord& peer : stored->contents.peers) {
    const auto visit = [&](const queue::ListedArticle& article) {
      if (article.entry.message_id != message_id) return true;
      events[peer.name].push_back(event_in_queue(article, peer.name, live));
      return true;
    };
    for (const queue::ArticleState state : queue::kAllStates) {
      if (auto listed = queue::list(*stored->store, peer.id, state, visit); !listed) {
        return listed.error();
      }
    }
  }
  return events;
}

std::string trace_table(const TraceByPeer& events) {
  report::TextTable table({"PEER", "STATE", "SINCE", "DETAIL"});
  for (const auto& [peer, list] : events) {
    if (list.empty()) table.add({peer, "-", "-", "no record"});
    for (const TraceEvent& event : list) {
      table.add({peer, event.state, report::time_stamp(event.time), event.detail});
    }
  }
  return table.text();
}

}  // namespace

Result<> trace(const TargetFeeder& target, const std::string& message_id) {
  const auto queued = trace_queue(target, message_id);
  if (!queued) return queued.error();
  TraceByPeer events;
  const std::string& log = target.settings.article_log;
  if (!log.empty()) {
    search_article_log(log, message_id, [&](const report::ArticleLog::Line& line) {
      events[std::string(line.peer)].push_back(
          {std::string(line.outcome), line.time, std::string(line.reason)});
    });
  }
  for (const auto& [peer, list] : *queued) {
    events[peer].insert(events[peer].end(), list.begin(), list.end());
  }

  const std::string log_is_off = fmt::format(
      "outcomes are not recorded, since the article log is off; to turn it on, add "
      "'article-log: innfeed.articles' to {} and run 'ringfeedctl reload'",
      target.settings.config_file);
  if (events.empty() && log.empty()) {
    return Error{fmt::format("{} is not in the queue, and {}", message_id, log_is_off)};
  }
  if (events.empty()) {
    return Error{fmt::format(
        "{} is neither in the queue nor in {}; INN's log 'news' shows which peers it was meant "
        "for, and 'ringfeedctl resend' can queue it",
        message_id, log)};
  }
  for (const auto& peer : target.settings.peers) events.try_emplace(peer->name);
  print(trace_table(events));
  if (log.empty()) print("\n" + printable(log_is_off) + "\n");
  return {};
}

}  // namespace ringfeed::ctl
