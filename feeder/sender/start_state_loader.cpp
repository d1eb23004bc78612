#include "feeder/sender/start_state_loader.h"

#include "feeder/peer/backlog_size.h"

namespace ringfeed::sender {
namespace {

// So many large backlogs can be measured before a small one has to wait.
constexpr std::size_t kThreads = 8;

Result<peer::StartState> read_origin(queue::Store& store, queue::PeerId id, bool measure) {
  const auto contents = store.summary();
  if (!contents) return contents.error();
  peer::StartState origin{.record = {.id = id}, .end = contents->next};
  for (const queue::PeerRecord& record : contents->peers) {
    if (record.id == id) origin.record = record;
  }
  if (!measure) return origin;
  const auto size = peer::measure_backlog(store, id, origin.end);
  if (!size) return size.error();
  origin.backlog_size = *size;
  return origin;
}

}  // namespace

StartStateLoader::StartStateLoader(std::shared_ptr<queue::Queue> queue,
                                   std::shared_ptr<io::Mailbox> mailbox)
    : queue_(std::move(queue)), threads_("queue-load", kThreads, std::move(mailbox)) {}

void StartStateLoader::remember(const queue::Arrivals& arrivals) {
  latest_.insert(latest_.end(), arrivals.begin(), arrivals.end());
}

void StartStateLoader::forget_stored() {
  if (loading_ > 0) return;
  while (!latest_.empty() && latest_.front()->end() <= queue_->durable_end()) latest_.pop_front();
}

void StartStateLoader::load(queue::PeerId peer, bool measure,
                            std::function<void(Result<Loaded>)> done) {
  ++loading_;
  auto origin = std::make_shared<Result<peer::StartState>>(Error{});
  threads_.run(
      [queue = queue_, peer, measure, origin] {
        queue->commit_or_withdraw(peer);
        *origin = queue->with_store([&](auto& store) { return read_origin(store, peer, measure); });
      },
      [this, origin, done = std::move(done)] {
        --loading_;
        if (!*origin) return done(origin->error());
        Loaded loaded{**origin};
        for (const auto& arrival : latest_) {
          if (arrival->end() > loaded.origin.end) loaded.arrivals.push_back(arrival);
        }
        done(std::move(loaded));
      });
}

}  // namespace ringfeed::sender
