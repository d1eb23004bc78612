// The real Network, for one event loop. It owns what that loop's links share: the resolver, the TLS
// contexts, each peer's address rotation, and the thread pools for their slow work.
//
// Only the loop's thread may use it. It must outlive its links.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "common/io/event_loop.h"
#include "common/io/thread_pool.h"
#include "feeder/net/address_rotation.h"
#include "feeder/net/filters/tls_contexts.h"
#include "feeder/net/link.h"
#include "feeder/net/password_files.h"
#include "feeder/net/resolver.h"
#include "feeder/net/socket_budget.h"

namespace ringfeed::net {

class SocketNetwork final : public Network {
 public:
  explicit SocketNetwork(io::EventLoop& loop);
  ~SocketNetwork() override;

  // Takes dns-expire and dns-retry from `settings`, and has names and TLS files read afresh when
  // they are next needed.
  void configure(const config::Settings& settings);

  std::unique_ptr<Link> open(const config::PeerSettings& peer, LinkEvents& events) override;
  void expire_name(const config::PeerSettings& peer) override {
    resolver_.expire(peer.link.ip_name);
  }

  std::unique_ptr<SocketPermit> request_socket(const std::function<void()>& changed) override;
  bool has_spare_socket() const override { return budget_.has_spare(); }
  bool is_short_of_sockets() const override { return budget_.is_short(); }

 private:
  struct PeerRotation {
    config::LinkSettings link;  // if these change, the rotation starts afresh
    std::shared_ptr<AddressRotation> rotation;
  };

  io::EventLoop& loop_;
  io::ThreadPool look_ups_;
  io::ThreadPool credentials_;
  io::ThreadPool batches_;
  io::ThreadPool compression_;
  Resolver resolver_{look_ups_, clock_now, Address::look_up};
  TlsContexts contexts_{credentials_, clock_now};
  PasswordFiles passwords_{credentials_};
  SocketBudget& budget_ = SocketBudget::of_process();

  // By the peer's name. Peers may share a host name, and yet fare differently at its addresses.
  std::map<std::string, PeerRotation> rotations_;
};

}  // namespace ringfeed::net
