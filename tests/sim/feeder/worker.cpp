#include "tests/sim/feeder/worker.h"

#include "feeder/config/layout.h"
#include "feeder/input/enqueuer.h"
#include "feeder/input/input_reader.h"
#include "feeder/queue/store/lock.h"
#include "tests/sim/feeder/senders.h"
#include "tests/sim/spool.h"

namespace ringfeed::sim {
namespace {

bool is_article(const input::Line& line) {
  const std::string_view digits = line.message_id.substr(1, line.message_id.find('@') - 1);
  const auto article = parse_integer<std::size_t>(digits);
  return article && line.message_id == id_of(*article) && line.location == token_of(*article);
}

// Feeds until it is time to stop. Returns false if the worker must be started again.
bool feed(Installation& installation, Worker& worker, io::EventLoop& loop,
          input::InputReader& input, input::Enqueuer& enqueuer, queue::Queue& queue) {
  Senders& senders = *installation.senders;
  bool has_caught_up = false;
  for (Instant stop_at = kNever; worker.is_alive;) {
    if (std::exchange(worker.must_reload, false)) {
      const auto settings = installation.settings;
      if (!senders.configure(settings)) return false;
      enqueuer.forget_peer_lists();
      input.configure(settings);
    }
    const Instant next = input.step(clock_now());
    worker.is_caught_up = input.has_read_earlier_input(clock_now());
    if (worker.is_caught_up && !std::exchange(has_caught_up, true))
      senders.record_input_caught_up();
    if (!queue.take_salvaged_peers().empty()) return false;

    const bool has_ended = input.channel_ended() && (input.caught_up() || !queue.error().empty());
    if (worker.must_stop || (input.channel_ended() && input.successor_waiting())) {
      stop_at = std::min(stop_at, clock_now() + installation.world.one_of({0ms, 200ms}));
    } else if (has_ended && stop_at == kNever) {
      stop_at = clock_now() + installation.world.up_to(2s);
    }
    if (clock_now() >= stop_at) return true;
    loop.gather_until(input.lines_due());
    loop.run_once(std::min(next, stop_at));
  }
  return false;
}

bool run_with_queue(Installation& installation, Worker& worker, const keeper::Standby* standby) {
  const auto settings = installation.settings;
  const auto opened = app::open_queue(*settings);
  if (!opened) return false;
  queue::Queue& queue = *opened->queue;
  const auto loop = must(io::EventLoop::create(io::Backend::epoll));
  worker.mailbox = loop->mailbox();
  Senders senders(installation, *opened);
  input::Enqueuer enqueuer(queue, opened->stored, senders, true);
  input::InputReader input(*loop, settings, standby != nullptr ? standby->journal() : "", enqueuer,
                           is_article);
  const app::CommitThread commit_thread(opened->queue, loop->mailbox());
  if (standby != nullptr) {
    journal::WriteEnd::SharedState& state = standby->write_end().state();
    queue.publish_safe_to(state.safe_to);
    input.watch_syncs(state.has_sync_failed);
    standby->write_end().repeat_end();
    state.gather_time = settings->gather_time;
  }
  if (!senders.configure(settings) || !feed(installation, worker, *loop, input, enqueuer, queue)) {
    return false;
  }

  const std::vector<peer::PeerStatus> statuses = senders.stop();
  if (!queue.commit()) return false;
  input.remove_finished_sources();
  enqueuer.publish({});
  if (!queue.commit()) return false;
  if (!senders.has_inherited_peers()) {
    sender::LastRun::leave(config::Layout(*settings).stopped, statuses, clock_now());
  }
  return true;
}

}  // namespace

void run_worker(Installation& installation, Worker& worker, const keeper::Standby* standby) {
  const std::string lock_path = config::Layout(*installation.settings).queue_lock;
  while (worker.is_alive && !worker.must_stop) {
    const auto lock = queue::Lock::try_acquire(lock_path);
    if (lock) {
      installation.worker = &worker;
      worker.has_succeeded = run_with_queue(installation, worker, standby);
      installation.worker = nullptr;
      return;
    }
    if (lock.error().kind != ErrorKind::locked) return;
    if (standby != nullptr && standby->ended()) break;
    installation.machine.threads.sleep(50ms);
  }
  worker.has_succeeded = true;
}

}  // namespace ringfeed::sim
