// "queue", "queue list", "queue find" and "queue aside". They open the queue read-only and take no
// lock, so they work whether or not a feeder is running, and show what it has committed. A running
// one is first asked to commit what it has put off.
#include <fmt/format.h>

#include <cstdio>

#include "common/text.h"
#include "feeder/control/client.h"
#include "feeder/queue/store/admin.h"
#include "feeder/report/text_table.h"
#include "feeder/report/units.h"
#include "feeder/spool/location.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/stored_queue.h"

namespace ringfeed::ctl {
namespace {

using queue::ArticleState;
using PeerRecords = std::vector<queue::PeerRecord>;

Result<> show_totals(const TargetFeeder& target, queue::Store& store, const PeerRecords& peers) {
  report::TextTable table({"PEER", ">WAITING", ">RETRYING", ">ASIDE", ">OLDEST", ""});
  for (const queue::PeerRecord& peer : peers) {
    Instant oldest = kNever;
    for (const ArticleState state : {ArticleState::waiting, ArticleState::retrying}) {
      Result<> listed = queue::list(store, peer.id, state, [&](const queue::ListedArticle& first) {
        // A damaged record has no time, so the next one is used.
        if (first.entry.message_id.empty()) return true;
        oldest = std::min(oldest, first.entry.arrived);
        return false;
      });
      if (!listed) return listed;
    }
    const bool unknown = !target.config_error && target.settings.find_peer(peer.name) == nullptr;
    table.add({peer.name, std::to_string(peer.totals.waiting), std::to_string(peer.totals.retrying),
               std::to_string(peer.totals.aside),
               oldest != kNever ? report::brief_span(clock_now() - oldest) : "-",
               unknown ? "not in the configuration" : ""});
  }
  print(fmt::format("{}: {}\n\n{}", printable(target.layout.queue),
                    report::brief_bytes(store.environment().file_size().bytes), table.text()));
  return {};
}

// Formats "PEER STATE ARRIVED MESSAGE-ID LOCATION", and then whatever else is known.
std::string line_for(const std::string& peer, const queue::ListedArticle& article) {
  const auto stamp = [](Instant time) { return format_time(to_wall(time), "%FT%T"); };
  const queue::Entry& entry = article.entry;
  const std::string what = entry.message_id.empty()
                               ? "- - -"
                               : fmt::format("{} {} {}", stamp(entry.arrived), entry.message_id,
                                             spool::location_text(entry.location));
  switch (article.state) {
    case ArticleState::waiting:
      return fmt::format("{} waiting {}", peer, what);
    case ArticleState::retrying:
      return fmt::format("{} retrying {} tries {}, next {}", peer, what, article.tries,
                         article.time > clock_now() ? stamp(article.time) : "now");
    default:
      return fmt::format("{} aside {} since {}: {}", peer, what, stamp(article.time),
                         article.reason);
  }
}

std::vector<ArticleState> states_for(Subcommand command) {
  if (command == Subcommand::list) return {ArticleState::waiting, ArticleState::retrying};
  if (command == Subcommand::aside) return {ArticleState::aside};
  return {ArticleState::waiting, ArticleState::retrying, ArticleState::aside};
}

Result<> list_articles(queue::Store& store, const PeerRecords& peers, const Arguments& arguments) {
  const std::string& wanted = arguments.request.message_id;
  bool found = false;
  for (const queue::PeerRecord& peer : peers) {
    for (const ArticleState state : states_for(arguments.command)) {
      Result<> listed =
          queue::list(store, peer.id, state, [&](const queue::ListedArticle& article) {
            if (!wanted.empty() && article.entry.message_id != wanted) return true;
            found = true;
            print(printable(line_for(peer.name, article)) + "\n");
            return std::ferror(stdout) == 0;
          });
      if (!listed) return listed;
    }
  }
  if (!found && !wanted.empty()) return Error{wanted + " is not in the queue"};
  return {};
}

}  // namespace

Result<> read_queue(const TargetFeeder& target, const Arguments& arguments) {
  // If there is no feeder, or it is busy or cannot write, the queue is shown as it stands.
  (void)control::ask(target.layout.control_socket, {.verb = control::Verb::commit}, 2s);
  const auto stored = StoredQueue::open(target, lmdb::Access::read_only);
  if (!stored) return stored.error();
  const auto peers = stored->peers(target, arguments.request.peer);
  if (!peers) return peers.error();
  if (arguments.command == Subcommand::show_queue)
    return show_totals(target, *stored->store, *peers);
  return list_articles(*stored->store, *peers, arguments);
}

}  // namespace ringfeed::ctl
