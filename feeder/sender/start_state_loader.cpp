#include "feeder/sender/start_state_loader.h"

#include "feeder/peer/backlog_size.h"
#include "feeder/queue/store/admin.h"

namespace ringfeed::sender {
namespace {

// This many large backlogs can be measured before a small one has to wait.
constexpr std::size_t kThreads = 8;

Result<peer::StartState> read_start_state(queue::Store& store, queue::PeerId id, bool measure) {
  const auto stored = store.summary();
  if (!stored) return stored.error();
  peer::StartState start{.record = {.id = id}, .end = stored->next};
  for (const queue::PeerRecord& record : stored->peers) {
    if (record.id == id) start.record = record;
  }
  if (!measure) return start;
  const auto size = measure_backlog(store, id, start.end);
  if (!size) return size.error();
  start.backlog_size = *size;
  return start;
}

}  // namespace

Result<ByteSize> measure_backlog(queue::Store& store, queue::PeerId peer, queue::Sequence end) {
  ByteSize total;
  for (const queue::ArticleState state :
       {queue::ArticleState::waiting, queue::ArticleState::retrying}) {
    const Result<> listed =
        queue::list(store, peer, state, [&](const queue::ListedArticle& article) {
          if (state == queue::ArticleState::waiting && article.sequence >= end) return false;
          if (!article.entry.message_id.empty())
            total.bytes += peer::line_size(article.entry).bytes;
          return true;
        });
    if (!listed) return listed.error();
  }
  return total;
}

StartStateLoader::StartStateLoader(std::shared_ptr<queue::Queue> queue,
                                   std::shared_ptr<io::Mailbox> mailbox)
    : queue_(std::move(queue)), threads_("queue-load", kThreads, std::move(mailbox)) {}

void StartStateLoader::remember(const queue::Arrivals& arrivals) {
  latest_.insert(latest_.end(), arrivals.begin(), arrivals.end());
}

void StartStateLoader::forget_stored() {
  // A load that is under way may have read the store before the latest commit.
  if (loading_ > 0) return;
  while (!latest_.empty() && latest_.front()->end() <= queue_->durable_end()) latest_.pop_front();
}

void StartStateLoader::load(queue::PeerId peer, bool measure,
                            std::function<void(Result<LoadedPeer>)> done) {
  ++loading_;
  threads_.compute(
      [queue = queue_, peer, measure] {
        queue->commit_or_withdraw(peer);
        return queue->with_store(
            [&](auto& store) { return read_start_state(store, peer, measure); });
      },
      [this, done = std::move(done)](const Result<peer::StartState>& start) {
        --loading_;
        done(add_arrivals(start));
      });
}

Result<LoadedPeer> StartStateLoader::add_arrivals(const Result<peer::StartState>& start) const {
  if (!start) return start.error();
  LoadedPeer loaded{*start};
  for (const auto& arrival : latest_) {
    if (arrival->end() > start->end) loaded.arrivals.push_back(arrival);
  }
  return loaded;
}

}  // namespace ringfeed::sender
