#include "feeder/sender/sender_thread.h"

#include <future>
#include <random>
#include <utility>

#include "common/log.h"
#include "common/memory_budget.h"
#include "common/thread.h"
#include "feeder/spool/location.h"

namespace ringfeed::sender {
namespace {

constexpr std::size_t kQueueReaders = 2;
// Each connection has at most one read from disk under way. This many such reads can be slow before
// another connection has to wait. It is 32 unless memory is limited, as each has a stack.
std::size_t spool_readers() {
  return std::max<std::size_t>(memory::budget().bytes / (4 * kMiB), 4);
}

}  // namespace

SenderState::SenderState(std::unique_ptr<io::EventLoop> loop, std::shared_ptr<queue::Queue> queue,
                         std::shared_ptr<spool::Spool> spool, report::ArticleLog& article_log)
    : loop_(std::move(loop)),
      queue_readers_("queue-read", kQueueReaders, loop_->mailbox()),
      spool_readers_("spool-read", spool_readers(), loop_->mailbox()),
      network_(*loop_),
      queue_(std::move(queue), queue_readers_),
      cache_(std::move(spool), spool_readers_),
      scheduler_(
          network_, queue_, cache_, [this] { return loop_->now(); }, std::random_device()()),
      article_log_(article_log) {}

void SenderState::configure(const config::Settings& settings, const peer::ResourceLimits& limits) {
  network_.configure(settings);
  scheduler_.set_limits(limits);
  scheduler_.set_gather_time(settings.gather_time);
  logs_missing_ = settings.log_missing;
  logs_articles_ = article_log_.enabled();
  peer::OutcomeListener listener;
  if (logs_missing_ || logs_articles_) listener = std::bind_front(&SenderState::log_outcome, this);
  scheduler_.set_outcome_listener(std::move(listener));
}

void SenderState::log_outcome(std::string_view peer, peer::Outcome outcome,
                              const queue::Entry& entry, std::string_view reason) {
  if (logs_missing_ && outcome == peer::Outcome::missing) {
    log::notice("{} article missing {} {}: {}", peer, entry.message_id,
                spool::location_text(entry.location), reason);
  }
  if (logs_articles_) {
    report::ArticleLog::format(article_log_lines_, wall_now(), peer, outcome, entry.message_id,
                               reason);
  }
}

void SenderState::run() {
  Instant next = kNever;
  while (!is_stopping_) {
    loop_->gather_until(scheduler_.replies_due());
    loop_->run_once(next);
    memory::restore_budget_if_due(loop_->now());
    if (!is_stopping_) next = scheduler_.step();
    if (!article_log_lines_.empty()) article_log_.submit(std::exchange(article_log_lines_, {}));
  }
  submit_changes();
}

Result<std::unique_ptr<SenderThread>> SenderThread::start(
    io::Backend backend, const std::shared_ptr<queue::Queue>& queue,
    const std::shared_ptr<spool::Spool>& spool, report::ArticleLog& article_log) {
  auto sender = std::make_unique<SenderThread>();
  auto started = std::make_shared<std::promise<Result<>>>();
  std::future<Result<>> start_result = started->get_future();
  // The thread may use our arguments only until it sets `started`.
  sender->thread_ = start_thread("sender", [&, started, self = sender.get()] {
#ifndef RINGFEED_SANITIZED  // reuse would hide stale views from the sanitizer
    SharedBytes::keep_spares();
#endif
    auto loop = io::EventLoop::create(backend);
    if (!loop) {
      started->set_value(loop.error());
      return;
    }
    self->mailbox_ = (*loop)->mailbox();
    self->backend_ = (*loop)->backend();
    SenderState state(std::move(*loop), queue, spool, article_log);
    self->state_ = &state;
    started->set_value({});
    state.run();
  });
  if (const Result<> result = start_result.get(); !result) return result.error();
  return sender;
}

SenderThread::~SenderThread() {
  if (mailbox_) post([](SenderState& state) { state.is_stopping_ = true; });
  if (thread_.joinable()) thread_.join();
}

void SenderThread::post(Job job) {
  mailbox_->post([state = state_, job = std::move(job)] {
    state->peers().refresh_clock();
    job(*state);
  });
}

void SenderThread::call(const Job& job) {
  auto done = std::make_shared<std::promise<void>>();
  std::future<void> finished = done->get_future();
  post([&job, done](SenderState& state) {
    job(state);
    done->set_value();
  });
  finished.wait();
}

}  // namespace ringfeed::sender
