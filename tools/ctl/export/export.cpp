// "export": moves everything that ringfeed has still to send into innfeed's backlog files, so that
// a site can go back to innfeed.
//
// Everything is written and synced before anything is removed. So an export that is interrupted can
// be run again, and at worst some articles are offered twice.
#include <fmt/format.h>

#include <thread>

#include "common/log.h"
#include "common/text.h"
#include "feeder/import/stager.h"
#include "feeder/queue/store/admin.h"
#include "feeder/queue/store/lock.h"
#include "feeder/report/counters.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/export/unread_input.h"
#include "tools/ctl/stored_queue.h"

namespace ringfeed::ctl {
namespace {

using queue::ArticleState;
using sharing::BacklogFiles;
using sharing::Exporter;

// A feeder whose channel innd has just closed needs a few seconds to end.
Result<queue::Lock> wait_for_lock(const TargetFeeder& target) {
  for (const Instant deadline = clock_now() + 5s;; std::this_thread::sleep_for(50ms)) {
    auto lock = queue::Lock::try_acquire(target.layout.queue_lock);
    if (lock || lock.error().kind != ErrorKind::locked) return lock;
    if (clock_now() >= deadline) {
      return Error{
          "ringfeed is running, and would take the files straight back; stop it first, for "
          "instance by putting innfeed back in newsfeeds"};
    }
  }
}

Result<> copy_backlog(const StoredQueue& stored, Exporter& exporter) {
  for (const queue::PeerRecord& peer : stored.contents.peers) {
    if (auto added = exporter.add_backlog(*stored.store, peer.id, peer.name); !added) return added;
  }
  return {};
}

Result<> clear_backlog(const StoredQueue& stored) {
  for (const queue::PeerRecord& peer : stored.contents.peers) {
    for (const ArticleState state : queue::kBacklogStates) {
      const auto dropped = queue::drop_all(*stored.store, peer.id, state);
      if (!dropped) return dropped.error();
    }
  }
  return {};
}

void summarize(const BacklogFiles& files, const Exporter& exporter, std::uint64_t aside) {
  const auto say = [](const std::string& line) { print(printable(line) + "\n"); };
  for (const auto& [peer, file] : files.files()) {
    say(fmt::format("{}: {} in {}", peer, count_of(file.lines, "article"), file.path));
  }
  if (files.files().empty()) say("there is no backlog to export");
  if (!files.article_folder().empty()) {
    say(fmt::format("articles from --send are in {}; remove it once innfeed has sent them",
                    files.article_folder()));
  }
  peer::Counters left_out;
  for (const auto& [peer, counted] : exporter.left_out()) report::add(left_out, counted);
  if (left_out.dropped > 0) {
    say("left out, as the peer does not want them: " + count_of(left_out.dropped, "article"));
  }
  if (left_out.missing > 0) {
    say("left out, as they are no longer in the spool: " + count_of(left_out.missing, "article"));
  }
  if (aside > 0) {
    say(
        fmt::format("still set aside: {}; to export those too, run 'ringfeedctl queue requeue' "
                    "and export again",
                    count_of(aside, "article")));
  }
}

}  // namespace

Result<> export_backlog(const TargetFeeder& target) {
  if (auto found = require_queue_folder(target); !found) return found;
  const auto lock = wait_for_lock(target);
  if (!lock) return lock.error();
  const auto stored = StoredQueue::open(target, lmdb::Access::read_write);
  if (!stored) return stored.error();

  BacklogFiles files(target.layout);
  Exporter exporter(target.settings, target.layout, files);
  UnreadInput input(target, stored->contents.notes, exporter);
  Result<> result = copy_backlog(*stored, exporter);
  if (result) result = input.read();
  if (result) result = files.publish();
  if (!result) return Error{result.error().message + "; the backlog is still ringfeed's"};

  std::uint64_t aside = 0;
  for (const queue::PeerRecord& peer : stored->contents.peers) aside += peer.totals.aside;
  summarize(files, exporter, aside);
  for (const auto& [path, text] : input.stranded()) log::warning("warning: {}", text);
  result = input.forget(*stored->store);
  if (result) result = clear_backlog(*stored);
  if (result) count_outcomes(target, exporter.left_out());
  if (result && aside == 0) importer::clear_staging(target.settings);
  return result;
}

}  // namespace ringfeed::ctl
