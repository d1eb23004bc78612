#pragma once

#include <memory>

#include "common/io/event_loop.h"
#include "feeder/net/link.h"

namespace ringfeed::net {

// The real network, for one event loop. It must outlive its links.
class SocketNetwork final : public Network {
 public:
  explicit SocketNetwork(io::EventLoop& loop);
  ~SocketNetwork() override;

  // Takes the DNS periods, and forgets addresses and certificates so that new ones are read.
  void configure(const config::Settings& settings);

  std::unique_ptr<Link> open(const config::PeerSettings& peer, LinkEvents& events) override;
  void expire_name(const config::PeerSettings& peer) override;

  std::unique_ptr<SocketPermit> request_socket(const std::function<void()>& changed) override;
  bool has_spare_socket() const override;
  bool is_short_of_sockets() const override;

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace ringfeed::net
