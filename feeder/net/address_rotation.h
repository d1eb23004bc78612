// The order in which one peer's addresses are tried, kept from one connection to the next.
//
// A round tries each address once, and ends when one serves or all have failed. An address fails
// whenever its connection ends before the peer has answered an offer, so a round may span several
// connections. The next round starts with the addresses that have not failed, followed by the
// others from the oldest failure to the newest.
#pragma once

#include <vector>

#include "feeder/net/address.h"

namespace ringfeed::net {

class AddressRotation {
 public:
  // `addresses` are in the resolver's order of preference.
  void start_round(std::vector<Address> addresses);

  // What is left of a round in which some address has failed. If empty, a new round is due.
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
