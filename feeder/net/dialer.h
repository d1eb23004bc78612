// Makes the TCP connection for one link: it looks up the peer's name, and tries the addresses one
// at a time, in the order of the peer's AddressRotation.
//
// Each attempt is an io::Stream whose events go to the dialer's owner. The owner calls
// attempt_failed() from on_closed(), and take_connected() from on_connected(). The dialer times out
// an attempt by itself.
//
// Only the loop's thread may use it.
#pragma once

#include <memory>
#include <vector>

#include "common/io/event_loop.h"
#include "feeder/net/address_rotation.h"
#include "feeder/net/resolver.h"

namespace ringfeed::net {

class Dialer {
 public:
  // `give_up` is called with the reason if the look-up fails or no address is left, possibly from
  // within start(). The other arguments must outlive the dialer.
  Dialer(io::EventLoop& loop, Resolver& resolver, AddressRotation& rotation,
         const config::PeerSettings& peer, io::StreamEvents& events,
         std::function<void(std::string)> give_up);

  void start();
  void attempt_failed(int error);
  std::unique_ptr<io::Stream> take_connected();

  // Whether some attempt got as far as the network.
  bool has_dialed() const { return has_dialed_; }

  // As in Link, for the address of the latest attempt, if there was one.
  bool has_other_address() const;
  void report_failure();
  void report_success();

  // The address and port of the latest attempt. There must have been one.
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
  std::size_t tried_ = 0;  // how many of addresses_; the latest attempt is at tried_ - 1
  std::string failures_;   // why each attempt failed, for give_up_
  bool has_dialed_ = false;
  std::unique_ptr<io::Stream> stream_;
  std::unique_ptr<io::Registration> timer_;  // limits the look-up, and then each attempt
};

}  // namespace ringfeed::net
