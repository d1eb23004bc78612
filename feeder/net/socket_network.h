// The real Network, for one event loop. It owns what that loop's links share: the resolver, the TLS
// contexts, each peer's address rotation, and the thread pools for their blocking work.
//
// Only the loop's thread may use it. It must outlive its links.
#pragma once

#include <memory>

#include "common/io/event_loop.h"
#include "feeder/net/link.h"

namespace ringfeed::net {

class SocketNetwork final : public Network {
 public:
  explicit SocketNetwork(io::EventLoop& loop);
  ~SocketNetwork() override;

  // Takes dns-expire and dns-retry from `settings`, and has names and TLS files read afresh when
  // they are next needed.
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
