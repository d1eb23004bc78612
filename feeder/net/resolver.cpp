#include "feeder/net/resolver.h"

namespace ringfeed::net {

Resolver::Resolver(Background& background, std::function<Instant()> now, LookUp look_up)
    : now_(std::move(now)), look_up_(std::move(look_up)), jobs_(background) {}

void Resolver::set_periods(Seconds expire, Seconds retry) {
  expire_ = expire;
  retry_ = retry;
  for (auto& [name, entry] : cache_) entry.good_until = {};
}

void Resolver::resolve(const std::string& name, const Waiter<LookUpResult>& waiter) {
  if (const auto numeric = Address::parse(name)) {
    call_waiter(waiter, LookUpResult(std::vector{*numeric}));
    return;
  }
  const auto known = cache_.find(name);
  if (known != cache_.end() && now_() < known->second.good_until) {
    call_waiter(waiter, known->second.answer);
    return;
  }
  jobs_.run(
      name, [name, look_up = look_up_] { return look_up(name); },
      [this, name](LookUpResult& answer) { remember(name, answer); }, waiter);
}

void Resolver::remember(const std::string& name, LookUpResult& answer) {
  const Instant good_until = now_() + (answer ? expire_ : retry_);
  const auto known = cache_.find(name);
  if (!answer && known != cache_.end() && known->second.answer) {
    answer = known->second.answer;  // the peer is probably still at its old addresses
  }
  // A resolver that could not be reached is asked again at the next attempt to connect.
  if (answer || answer.error().kind == ErrorKind::not_found) {
    cache_.insert_or_assign(name, CachedLookUp{answer, good_until});
  }
}

std::vector<Address> Resolver::known_addresses(const std::string& name) const {
  const auto known = cache_.find(name);
  if (known == cache_.end() || !known->second.answer) return {};
  return *known->second.answer;
}

void Resolver::expire(const std::string& name) {
  if (const auto known = cache_.find(name); known != cache_.end()) {
    known->second.good_until = {};
  }
}

}  // namespace ringfeed::net
