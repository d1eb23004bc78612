#include "feeder/sender/sender_pool.h"

#include <algorithm>
#include <utility>

#include "common/memory_budget.h"
#include "feeder/config/layout.h"
#include "feeder/spool/paths.h"

namespace ringfeed::sender {

Result<> SenderPool::configure(const std::shared_ptr<const config::Settings>& settings,
                               const std::function<void()>& stop_peers) {
  const std::shared_ptr<spool::Spool> spool = spool_for(*settings);
  const bool needs_new_threads = !settings_ || settings->threads != settings_->threads ||
                                 settings->io_backend != settings_->io_backend;
  if (needs_new_threads) {
    auto threads = start_threads(*settings, spool);
    if (!threads) return threads.error();
    stop_peers();
    threads_ = std::move(*threads);
    io_backend_ = threads_.front()->backend() == io::Backend::uring ? "uring" : "epoll";
  } else if (spool != spool_) {
    post_to_all([spool](SenderState& state) { state.set_spool(spool); });
  }
  spool_ = spool;
  settings_ = settings;
  return {};
}

// The spool is kept if its settings are the same, since it holds open files and parsed maps.
std::shared_ptr<spool::Spool> SenderPool::spool_for(const config::Settings& settings) const {
  const spool::Paths paths = spool::paths_of(settings, config::Layout(settings));
  if (settings_ && paths == spool::paths_of(*settings_, config::Layout(*settings_)) &&
      settings.max_article_size == settings_->max_article_size &&
      settings.io_backend == settings_->io_backend) {
    return spool_;
  }
  const bool is_epoll = settings.io_backend == io::Backend::epoll;
  return spool::Spool::open(paths, settings.max_article_size,
                            is_epoll ? spool::Uring::no : spool::Uring::yes);
}

Result<SenderPool::Threads> SenderPool::start_threads(const config::Settings& settings,
                                                      const std::shared_ptr<spool::Spool>& spool) {
  Threads threads;
  io::Backend backend = settings.io_backend;
  while (threads.size() < std::max(settings.threads, 1U)) {
    auto thread = SenderThread::start(backend, queue_, spool, article_log_);
    if (!thread) return thread.error();
    // Once a thread has fallen back to epoll the others follow, so that the cause is logged once.
    if ((*thread)->backend() == io::Backend::epoll) backend = io::Backend::epoll;
    threads.push_back(std::move(*thread));
  }
  return threads;
}

void SenderPool::push_settings(const peer::ResourceLimits& limits) {
  memory::set_users(threads_.size(), limits.connections);
  post_to_all(
      [settings = settings_, limits](SenderState& state) { state.configure(*settings, limits); });
}

void SenderPool::post_to_all(const SenderThread::Job& job) {
  owner_.check();
  for (const auto& thread : threads_) thread->post(job);
}

void SenderPool::call_on_all(const SenderThread::Job& job) {
  owner_.check();
  for (const auto& thread : threads_) thread->call(job);
}

}  // namespace ringfeed::sender
