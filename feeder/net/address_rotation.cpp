#include "feeder/net/address_rotation.h"

#include <algorithm>

namespace ringfeed::net {

void AddressRotation::start_round(std::vector<Address> addresses) {
  std::erase_if(failed_, [&](const Address& address) {
    return std::ranges::find(addresses, address) == addresses.end();
  });
  for (const Address& address : failed_) std::erase(addresses, address);
  addresses.insert(addresses.end(), failed_.begin(), failed_.end());
  untried_ = std::move(addresses);
  round_has_failure_ = false;
}

std::vector<Address> AddressRotation::remainder() const {
  return round_has_failure_ ? untried_ : std::vector<Address>();
}

void AddressRotation::record_failure(const Address& address) {
  round_has_failure_ = true;
  std::erase(untried_, address);
  std::erase(failed_, address);
  failed_.push_back(address);
}

void AddressRotation::record_success(const Address& address) {
  round_has_failure_ = false;
  std::erase(failed_, address);
}

}  // namespace ringfeed::net
