// Serves `metrics-listen` on a thread of its own.
#pragma once

#include <functional>
#include <memory>
#include <thread>

#include "feeder/config/settings.h"
#include "feeder/report/views/page.h"

namespace ringfeed::report {

// A port that cannot be had is logged and tried again, as the previous feeder may still hold it.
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
