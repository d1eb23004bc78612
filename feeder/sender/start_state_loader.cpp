#include "feeder/sender/start_state_loader.h"

namespace ringfeed::sender {
namespace {

Result<peer::StartState> read_start_state(queue::Store& store, queue::PeerId id) {
  const auto stored = store.summary();
  if (!stored) return stored.error();
  peer::StartState start{
      .record = {.id = id}, .end = stored->next, .resent = queue::ResentRanges(stored->notes)};
  for (const queue::PeerRecord& record : stored->peers) {
    if (record.id == id) start.record = record;
  }
  return start;
}

}  // namespace

StartStateLoader::StartStateLoader(std::shared_ptr<queue::Queue> queue,
                                   std::shared_ptr<io::Mailbox> mailbox)
    : queue_(std::move(queue)), threads_("queue-load", 1, std::move(mailbox)) {}

void StartStateLoader::remember(const queue::Arrivals& arrivals) {
  latest_.insert(latest_.end(), arrivals.begin(), arrivals.end());
}

void StartStateLoader::forget_stored() {
  // A load that is under way may have read the store before the latest commit.
  if (loading_ > 0) return;
  while (!latest_.empty() && latest_.front()->end() <= queue_->durable_end()) latest_.pop_front();
}

void StartStateLoader::load(queue::PeerId peer, std::function<void(Result<LoadedPeer>)> done) {
  ++loading_;
  threads_.compute(
      [queue = queue_, peer, ticket = queue_->submit({})] {
        // Peers that start together share one commit.
        if (!queue->is_durable(ticket)) queue->commit_or_withdraw(peer);
        return queue->with_store([&](auto& store) { return read_start_state(store, peer); });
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
