#pragma once

#include <memory>
#include <vector>

#include "common/io/event_loop.h"
#include "feeder/net/address_rotation.h"
#include "feeder/net/resolver.h"

namespace ringfeed::net {

// Finds a peer's addresses and tries them in turn. The stream's events go to the dialer's owner,
// who passes on how each attempt ended.
class Dialer {
 public:
  // `give_up` is called with every address's failure once none is left. `rotation` and `peer`
  // must outlive this.
  Dialer(io::EventLoop& loop, Resolver& resolver, AddressRotation& rotation,
         const config::PeerSettings& peer, io::StreamEvents& events,
         std::function<void(std::string)> give_up);

  void start();
  void attempt_failed(int error);
  std::unique_ptr<io::Stream> take_connected();

  // As in Link, for the address of the latest attempt, if there was one.
  bool has_other_address() const;
  void report_failure();
  void report_success();

  // Of the latest attempt.
  std::string address() const { return addresses_[tried_ - 1].with_port(peer_.link.port).text(); }

 private:
  void on_resolved(const Resolver::LookUpResult& answer);
  void try_next();
  void add_failure_message(const Error& error);
  Duration timeout() const;

  io::EventLoop& loop_;
  Resolver& resolver_;
  AddressRotation& rotation_;
  const config::PeerSettings& peer_;
  io::StreamEvents& events_;
  std::function<void(std::string)> give_up_;

  OwnedWaiter<Resolver::LookUpResult> awaiting_addresses_;
  std::vector<Address> addresses_;
  std::size_t tried_ = 0;
  std::string failures_;
  std::unique_ptr<io::Stream> stream_;
  std::unique_ptr<io::Registration> timer_;
};

}  // namespace ringfeed::net
