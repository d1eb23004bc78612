#include "feeder/net/resolver.h"

namespace ringfeed::net {

Resolver::Resolver(Background& background, std::function<Instant()> now, LookUp look_up)
    : now_(std::move(now)), look_up_(std::move(look_up)), jobs_(background) {}

void Resolver::set_periods(Seconds expire, Seconds retry) {
  expire_ = expire;
  retry_ = retry;
  for (auto& [name, entry] : entries_) entry.good_until = {};
}

void Resolver::resolve(const std::string& name, const Waiter<Answer>& waiter) {
  if (const auto numeric = Address::parse(name)) return tell(waiter, Answer(std::vector{*numeric}));
  const auto known = entries_.find(name);
  if (known != entries_.end() && now_() < known->second.good_until) {
    return tell(waiter, known->second.answer);
  }
  jobs_.run(
      name, [name, look_up = look_up_] { return look_up(name); },
      [this, name](Answer& answer) { remember(name, answer); }, waiter);
}

void Resolver::remember(const std::string& name, Answer& answer) {
  const Instant good_until = now_() + (answer ? expire_ : retry_);
  const auto known = entries_.find(name);
  if (!answer && known != entries_.end() && known->second.answer) {
    answer = known->second.answer;  // a peer usually outlasts trouble with its name
  }
  // A resolver that could not be reached is asked again at the next attempt to connect.
  if (answer || answer.error().kind == ErrorKind::not_found) {
    entries_.insert_or_assign(name, Entry{answer, good_until});
  }
}

std::vector<Address> Resolver::known_addresses(const std::string& name) const {
  const auto known = entries_.find(name);
  if (known == entries_.end() || !known->second.answer) return {};
  return *known->second.answer;
}

void Resolver::expire(const std::string& name) {
  if (const auto known = entries_.find(name); known != entries_.end()) {
    known->second.good_until = {};
  }
}

}  // namespace ringfeed::net
