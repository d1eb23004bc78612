#include "tests/sim/feeder/keeper.h"

#include <fcntl.h>
#include <sys/eventfd.h>

#include "feeder/config/layout.h"
#include "feeder/journal/copier.h"

namespace ringfeed::sim {
namespace {

Fd copy_of(int fd) { return Fd(::fcntl(fd, F_DUPFD_CLOEXEC, 0)); }

}  // namespace

Keeper::Keeper(Installation& installation, int channel, Events events)
    : installation_(installation),
      channel_(channel),
      events_(std::move(events)),
      signals_(::eventfd(0, EFD_NONBLOCK)) {}

void Keeper::start() {
  process_ = std::make_shared<Process>(Process{fmt::format("keeper{}", channel_)});
  process_->on_end = [self = shared_from_this()] {
    const auto ended = std::exchange(self->process_, nullptr);
    self->events_.on_exit();
    self->record_end(*ended);
  };
  copiers_.insert(process_.get());
  threads_.start_process(process_, [this] { keep(); });
}

void Keeper::terminate() {
  is_stopping_ = true;
  if (worker_) worker_->signal(&Worker::must_stop);
  ::eventfd_write(signals_.get(), 1);
}

void Keeper::kill_some() {
  const std::uint64_t choice = world_.below(5);
  if (process_ && choice < 2) threads_.kill(*process_);
  if (worker_ && choice > 0) threads_.kill(*worker_);
}

void Keeper::record_end(const Process& process) {
  installation_.machine.trace(process.name + (process.was_killed ? " was killed" : " has exited"));
  const bool was_copier = copiers_.erase(&process) > 0;
  if (was_copier && copiers_.empty()) was_last_copier_killed_ = process.was_killed;
  if (!process_ && !worker_) events_.on_channel_left(was_last_copier_killed_);
}

bool Keeper::open_journal(std::optional<journal::WriteEnd>& write_end, Instant started) {
  const std::string folder = config::Layout(*installation_.settings).journals;
  for (;; threads_.sleep(200ms)) {
    auto made = journal::WriteEnd::create(folder, channel_, started);
    if (!process_->is_alive) return false;
    if (made) {
      process_->shared_memory = copy_of(made->memory_fd());
      write_end = std::move(*made);
      return true;
    }
    installation_.oracle.doubt_order();
    if (journal::is_closed_and_empty(channel_)) return false;
    if (is_stopping_) {
      log::error("ME source stopping with no journal; any input in the channel is lost");
      return false;
    }
  }
}

void Keeper::keep() {
  const Instant started = clock_now();
  threads_.sleep(world_.up_to(world_.injects_fault(4) ? 400ms : 10ms));
  const Pipe keeper_pipe = must(Pipe::create());
  std::optional<journal::WriteEnd> write_end;
  if (!open_journal(write_end, started)) return;
  journal::Copier copier(channel_, *write_end);
  while (process_->is_alive && (worker_ || !is_stopping_)) {
    if (!worker_ && world_.now() >= start_worker_at_) {
      start_worker(*write_end, keeper_pipe.read_end.get());
    }
    copier.run(signals_.get(), worker_ ? kNever : clock_now() + (start_worker_at_ - world_.now()));
    eventfd_t count = 0;
    ::eventfd_read(signals_.get(), &count);
  }
  if (!process_->is_alive) return;
  if (copier.ended() || copier.is_failing()) {
    copier.finish();
    return;
  }
  write_end->state().only_draining = true;
  start_worker(*write_end, keeper_pipe.read_end.get());
  copiers_.erase(process_.get());
}

void Keeper::start_worker(const journal::WriteEnd& write_end, int keeper_pipe) {
  worker_ = std::make_shared<Worker>();
  worker_->name = fmt::format("worker{}", channel_);
  worker_->shared_memory = copy_of(write_end.memory_fd());
  worker_->on_end = [self = shared_from_this()] {
    const auto ended = std::exchange(self->worker_, nullptr);
    if (ended->has_succeeded && !ended->was_killed) self->is_stopping_ = true;
    self->start_worker_at_ = self->world_.now() + self->world_.one_of({1ms, 200ms});
    ::eventfd_write(self->signals_.get(), 1);
    self->record_end(*ended);
  };
  copiers_.insert(worker_.get());

  auto inherited = installation_.machine.inside([&] {
    return std::make_shared<std::pair<journal::WriteEnd, Fd>>(
        must(journal::WriteEnd::adopt(copy_of(write_end.memory_fd()),
                                      copy_of(write_end.notify_fd()))),
        copy_of(keeper_pipe));
  });
  threads_.start_process(worker_, [this, &worker = *worker_, inherited] {
    threads_.sleep(world_.up_to(10ms));
    const keeper::Standby standby(channel_, std::move(inherited->first),
                                  std::move(inherited->second), Fd(::eventfd(0, 0)));
    if (standby.only_draining()) return;
    run_worker(installation_, worker, &standby);
    if (worker.is_alive && process_) copiers_.erase(&worker);
  });
}

}  // namespace ringfeed::sim
