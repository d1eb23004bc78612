// The order in which one peer's addresses are tried, kept from one connection to the next.
//
// An address can take a TCP connection and still be of no use: the server there may refuse us, fail
// its TLS handshake, or never answer. If every connection started from the resolver's first
// address, a working second one would never be reached. So an address counts as failed whenever its
// connection ends before the peer has answered an offer, and the next connection goes to the next
// address.
//
// A round tries each address once, and may thus span several connections. It ends when the peer
// answers an offer or every address has failed. The next round starts with the addresses that have
// not failed, in the resolver's order, followed by the others from the oldest failure to the
// newest. A failed address keeps its place at the back until it works, or the resolver stops giving
// it.
//
// A peer's links share one rotation, and use it only on the peer's sender thread.
#pragma once

#include <vector>

#include "feeder/net/address.h"

namespace ringfeed::net {

class AddressRotation {
 public:
  // `addresses` are in the resolver's order of preference.
  void start_round(std::vector<Address> addresses);

  // The addresses that are left of a round in which some address has failed. If it is empty, the
  // caller starts a new round.
  std::vector<Address> remainder() const;

  // The addresses of this round that have not failed, best first.
  const std::vector<Address>& untried() const { return untried_; }

  void record_failure(const Address& address);
  void record_success(const Address& address);

 private:
  std::vector<Address> untried_;
  std::vector<Address> failed_;  // oldest failure first
  bool round_has_failure_ = false;
};

}  // namespace ringfeed::net
