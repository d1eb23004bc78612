#include "common/io/event_loop.h"

#include <mutex>

#include "common/io/reactor.h"
#include "common/log.h"

namespace ringfeed::io {

Result<std::unique_ptr<EventLoop>> EventLoop::create(Backend backend) {
  if (backend == Backend::epoll) return create_epoll_loop();
  auto loop = create_uring_loop(RingReceive::multishot);
  if (loop || backend == Backend::uring) return loop;

  static std::once_flag logged;  // once is enough, however many threads there are
  // The word "opened" makes innreport know the line.
  std::call_once(logged, [&] {
    log::notice("ME using epoll: {}; no ring is opened here", loop.error().message);
  });
  return create_epoll_loop();
}

}  // namespace ringfeed::io
