#pragma once

#include <map>

#include "feeder/net/address.h"
#include "feeder/net/shared_jobs.h"

namespace ringfeed::net {

// Host names to addresses, looked up in the background and remembered.
class Resolver {
 public:
  using LookUpResult = Result<std::vector<Address>>;
  using LookUp = std::function<LookUpResult(const std::string& name)>;

  Resolver(Background& background, std::function<Instant()> now, LookUp look_up);

  // Also has every name looked up afresh when it is next needed.
  void set_periods(Seconds expire, Seconds retry);

  // A numeric or remembered answer is given from within this call.
  void resolve(const std::string& name, const Waiter<LookUpResult>& waiter);

  // The addresses from the last look-up that succeeded, however old, or none.
  std::vector<Address> known_addresses(const std::string& name) const;

  // Has the name looked up afresh when it is next needed. Its addresses still serve if that fails.
  void expire(const std::string& name);

 private:
  struct CachedLookUp {
    LookUpResult answer;
    Instant good_until;
  };

  void remember(const std::string& name, LookUpResult& answer);

  std::function<Instant()> now_;
  LookUp look_up_;
  SharedJobs<LookUpResult> jobs_;
  std::map<std::string, CachedLookUp> cache_;
  Seconds expire_{};
  Seconds retry_{};
};

}  // namespace ringfeed::net
