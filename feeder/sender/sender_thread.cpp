#include "feeder/sender/sender_thread.h"

#include "common/thread.h"

namespace ringfeed::sender {
namespace {

constexpr std::size_t kQueueReaders = 2;

// Each connection has one read from disk at a time, so this many can be slow before another waits.
constexpr std::size_t kSpoolReaders = 32;

}  // namespace

SenderState::SenderState(std::unique_ptr<io::EventLoop> own_loop,
                         std::shared_ptr<queue::Queue> queue, std::shared_ptr<spool::Spool> spool,
                         report::ArticleLog& log)
    : loop(std::move(own_loop)),
      queue_readers("queue-read", kQueueReaders, loop->mailbox()),
      spool_readers("spool-read", kSpoolReaders, loop->mailbox()),
      network(*loop),
      ledger(std::move(queue), queue_readers),
      articles(std::move(spool), spool_readers),
      context{network, ledger, articles, std::minstd_rand(std::random_device()()),
              [this] { return loop->now(); }},
      scheduler(context),
      article_log(log) {}

void SenderState::configure(const config::Settings& settings, const peer::ResourceLimits& shares) {
  network.configure(settings);
  context.shares = shares;
  context.log_missing = settings.log_missing;
  context.on_outcome = nullptr;
  if (!article_log.enabled()) return;
  context.on_outcome = [this](std::string_view peer, peer::Outcome outcome, std::string_view id,
                              std::string_view reason) {
    report::ArticleLog::format(article_log_lines, wall_now(), peer, outcome, id, reason);
  };
}

void SenderState::run() {
  for (Instant next = kNever; !is_stopping;) {
    loop->turn(next);
    if (!is_stopping) next = scheduler.step();
    if (!article_log_lines.empty()) article_log.submit(std::exchange(article_log_lines, {}));
  }
  ledger.submit();
}

Result<std::unique_ptr<SenderThread>> SenderThread::start(
    io::Backend backend, const std::shared_ptr<queue::Queue>& queue,
    const std::shared_ptr<spool::Spool>& spool, report::ArticleLog& article_log) {
  auto lane = std::make_unique<SenderThread>();
  auto started = std::make_shared<std::promise<Result<>>>();
  std::future<Result<>> outcome = started->get_future();
  lane->thread_ = start_thread("lane", [&, started, self = lane.get()] {
    auto loop = io::EventLoop::create(backend);
    if (!loop) return started->set_value(loop.error());
    SenderState workshop(std::move(*loop), queue, spool, article_log);
    self->workshop_ = &workshop;
    self->mailbox_ = workshop.loop->mailbox();
    self->backend_ = workshop.loop->backend();
    started->set_value({});
    workshop.run();
  });
  if (const Result<> result = outcome.get(); !result) return result.error();
  return lane;
}

SenderThread::~SenderThread() {
  if (mailbox_) post([](SenderState& workshop) { workshop.is_stopping = true; });
  if (thread_.joinable()) thread_.join();
}

void SenderThread::post(Job job) {
  mailbox_->post([workshop = workshop_, job = std::move(job)] {
    workshop->context.refresh_time();
    job(*workshop);
  });
}

void SenderThread::call(const Job& job) {
  auto done = std::make_shared<std::promise<void>>();
  std::future<void> finished = done->get_future();
  post([&job, done](SenderState& workshop) {
    job(workshop);
    done->set_value();
  });
  finished.wait();
}

}  // namespace ringfeed::sender
