// Turns host names into addresses. Look-ups run in the background, and their results are cached.
//
// Addresses are cached for the `expire` period, and a name that does not exist for the `retry`
// period. If a look-up fails for a name that once had addresses, those are used for another `retry`
// period. Any other failure is not cached.
//
// Each sender thread has a Resolver of its own, which only it may use.
#pragma once

#include <map>

#include "feeder/net/address.h"
#include "feeder/net/shared_jobs.h"

namespace ringfeed::net {

class Resolver {
 public:
  using LookUpResult = Result<std::vector<Address>>;
  using LookUp = std::function<LookUpResult(const std::string& name)>;

  // `look_up` runs in the background, and may block.
  Resolver(Background& background, std::function<Instant()> now, LookUp look_up);

  // Also has every name looked up afresh when it is next needed.
  void set_periods(Seconds expire, Seconds retry);

  // Gives `waiter` the result: from within this call if the name is numeric or cached, and
  // otherwise later.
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

  // Caches `answer`, and replaces a failure in it by the old addresses, if there are any.
  void remember(const std::string& name, LookUpResult& answer);

  std::function<Instant()> now_;
  LookUp look_up_;
  SharedJobs<LookUpResult> jobs_;
  std::map<std::string, CachedLookUp> cache_;
  Seconds expire_{};
  Seconds retry_{};
};

}  // namespace ringfeed::net
