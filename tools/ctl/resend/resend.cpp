// "resend". peer_feed.h says what the peer may have, history_scan.h finds those articles, and
// inbox_writer.h hands them to the feeder. This file joins them and reports the result.
#include <csignal>
#include <cstdio>

#include "common/log.h"
#include "common/text.h"
#include "feeder/sharing/queue_folder.h"
#include "feeder/spool/paths.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/resend/first_answers.h"
#include "tools/ctl/resend/history_scan.h"
#include "tools/ctl/resend/inbox_writer.h"
#include "tools/ctl/resend/progress.h"
#include "tools/ctl/stored_queue.h"

namespace ringfeed::ctl {
namespace {

volatile std::sig_atomic_t is_resend_interrupted = 0;

// A signal then ends the scan between two steps, so that what was found is queued and counted. One
// that is ignored, as under nohup, stays so.
void catch_stop_signals() {
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    const auto before = std::signal(number, [](int) { is_resend_interrupted = 1; });
    if (before == SIG_IGN) std::signal(number, SIG_IGN);
  }
}

void warn_of_backlog_limits(const config::PeerSettings& peer) {
  if (!peer.no_backlog && peer.backlog_limit.bytes == 0 && peer.max_age == 0s) return;
  log::warning(
      "warning: {} has backlog-limit, no-backlog or max-age, under which the feeder may "
      "drop part of a large resend; unset it until the backlog has drained",
      peer.name);
}

Result<> scan_history(HistoryScan& scan, const spool::HistoryFile& history, InboxWriter& inbox,
                      bool is_dry_run) {
  ScanProgress progress(is_dry_run);
  Result<> scanned;
  while (scanned && !scan.is_finished() && is_resend_interrupted == 0) {
    scanned = scan.step();
    if (inbox.is_flush_due()) {
      if (auto flushed = inbox.flush(); !flushed) return flushed;
    }
    progress.show(history, scan.counts());
  }
  if (auto flushed = inbox.flush(); !flushed) return flushed;
  if (scanned && !scan.is_finished()) return Error{"interrupted"};
  return scanned;
}

void print_counts(const TargetFeeder& target, const ResendRequest& request,
                  const ScanCounts& counts, std::uint64_t queued) {
  print(fmt::format("{} {} for {}\n", request.is_dry_run ? "would queue" : "queued",
                    count_of(request.is_dry_run ? counts.picked : queued, "article"),
                    request.peer));
  print(fmt::format("read {}; left out {} that {} is not fed, and {} not in the spool\n",
                    count_of(counts.lines, "history line"), counts.withheld, request.peer,
                    counts.gone));
  if (counts.unknown > 0) {
    print(fmt::format("also left out {} that innd may have withheld from {}\n",
                      count_of(counts.unknown, "article"), request.peer));
  }
  if (queued > 0 && !sharing::QueueFolder(target.layout.root).is_in_use()) {
    print("no feeder is running; the articles will be sent when it starts\n");
  }
  std::fflush(stdout);
}

// Fails if a scan that has come to its end may have passed over something that was asked for.
Result<> check_complete(const HistoryScan& scan) {
  const std::vector<std::string> unpicked = scan.unpicked_ids();
  for (const std::string& sentence : unpicked) log::error("{}", sentence);
  const ScanCounts& counts = scan.counts();
  if (!unpicked.empty()) {
    return Error{fmt::format("left out {} of the message-ids given", unpicked.size())};
  }
  if (counts.unreadable > 0) {
    return Error{fmt::format("{} could not be read; mend the cause, and run the command again",
                             count_of(counts.unreadable, "article"))};
  }
  if (counts.damaged > 0) {
    log::warning("warning: skipped {}; makehistory(8) rebuilds the history",
                 count_of(counts.damaged, "damaged line"));
  }
  return {};
}

}  // namespace

Result<> resend(const TargetFeeder& target, const ResendRequest& request) {
  if (target.config_error) return *target.config_error;
  const config::Settings& settings = target.settings;
  const auto feed = PeerFeed::load(settings, request.peer);
  if (!feed) return feed.error();
  auto history = spool::HistoryFile::open(settings.site);
  if (!history) return history.error();
  if (auto found = require_queue_folder(target); !found && !request.is_dry_run) {
    if (found.error().kind != ErrorKind::not_found) return found;
    return Error{found.error().message + ", or start it if it has never run"};
  }
  warn_of_backlog_limits(feed->peer());
  print(fmt::format("looking for articles that arrived {}\n", request.describe_span()));
  std::fflush(stdout);

  const auto reader = spool::Spool::open(spool::paths_of(settings, target.layout),
                                         settings.max_article_size, spool::Uring::no)
                          ->reader();
  InboxWriter inbox(target.layout, request.peer,
                    request.keeps_going ? config::kUnguardedResendPrefix : config::kResendPrefix);
  const bool is_guarded = !request.is_dry_run && !request.keeps_going;
  if (is_guarded) announce_resend(target, request.peer);
  HistoryScan scan(request, *feed, *history, *reader,
                   [&](std::string_view token, std::string_view message_id) {
                     if (request.is_dry_run) {
                       print(printable(message_id) + "\n");
                     } else {
                       inbox.add(token, message_id);
                     }
                   });
  catch_stop_signals();
  const Result<> scanned = scan_history(scan, *history, inbox, request.is_dry_run);
  print_counts(target, request, scan.counts(), inbox.queued());
  if (scanned) {
    Result<> complete = check_complete(scan);
    if (!is_guarded || inbox.queued() == 0) return complete;
    Result<> answered =
        await_first_answers(target, request.peer, inbox, [] { return is_resend_interrupted != 0; });
    if (!complete && !answered) log::error("{}", complete.error().message);
    return answered ? complete : answered;
  }
  return Error{
      fmt::format("{}; stopped at {}% of the history. It is safe to run the command "
                  "again, since a peer refuses what it has",
                  scanned.error().message, history->percent_read())};
}

}  // namespace ringfeed::ctl
