// Serves `metrics-listen` on a thread of its own, so that rendering and slow clients cost the
// feeder's main thread nothing but a snapshot. Requests that arrive close together share one.
//
// If the port cannot be bound, that is logged and tried again, since the previous feeder may still
// hold it. Destruction closes the port, and waits a second at most for the thread.
//
// Create and destroy it on the thread behind `mailbox`.
#pragma once

#include <functional>
#include <memory>
#include <thread>

#include "feeder/config/settings.h"
#include "feeder/report/views/page.h"

namespace ringfeed::report {

class WebServer {
 public:
  // `gather` runs on the thread behind `mailbox`, ten times a second at most. It can still be
  // called after this object has gone.
  WebServer(const config::ListenAddress& address, std::function<PageData()> gather,
            std::shared_ptr<io::Mailbox> mailbox);
  WebServer(const WebServer&) = delete;
  ~WebServer();

 private:
  class Shared;
  std::shared_ptr<Shared> shared_;
  std::thread thread_;
};

}  // namespace ringfeed::report
