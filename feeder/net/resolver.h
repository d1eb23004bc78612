#pragma once

#include <map>

#include "feeder/net/address.h"
#include "feeder/net/shared_jobs.h"

namespace ringfeed::net {

// Host names to addresses, looked up in the background and remembered.
class Resolver {
 public:
  using Answer = Result<std::vector<Address>>;
  using LookUp = std::function<Answer(const std::string& name)>;

  Resolver(Background& background, std::function<Instant()> now, LookUp look_up);

  // Also has every name looked up afresh when it is next needed.
  void set_periods(Seconds expire, Seconds retry);

  // A numeric or remembered answer is given from within this call.
  void resolve(const std::string& name, const Waiter<Answer>& waiter);

  // The addresses from the last look-up that succeeded, however old, or none.
  std::vector<Address> known_addresses(const std::string& name) const;

  // Has the name looked up afresh when it is next needed. Its addresses still serve if that fails.
  void expire(const std::string& name);

 private:
  struct Entry {
    Answer answer;
    Instant good_until;
  };

  void remember(const std::string& name, Answer& answer);

  std::function<Instant()> now_;
  LookUp look_up_;
  SharedJobs<Answer> jobs_;
  std::map<std::string, Entry> entries_;
  Seconds expire_{};
  Seconds retry_{};
};

}  // namespace ringfeed::net
