// Tells when the oldest of a peer's unread retries arrived, without keeping them all in memory. It
// is a plain value.
//
// Retries are read in the order of their due times. So a retry matters here only if every retry
// that is due later is younger: otherwise it is gone before it can be the oldest. Those that are
// left are few, since each time an old article is put off again it displaces all the younger ones.
// Arrivals within a second share a record, and so do all past a bound on the records. The age is
// then too high until that record has been read, and is never too low.
#pragma once

#include <iterator>
#include <map>

#include "common/clock.h"

namespace ringfeed::queue {

class RetryAges {
 public:
  void add(Instant due, Instant arrived) {
    auto later = arrivals_.lower_bound(due);
    if (later != arrivals_.end() && later->second <= arrived) return;
    if (later != arrivals_.end() && later->first == due) later = arrivals_.erase(later);
    while (later != arrivals_.begin() && std::prev(later)->second >= arrived) {
      arrivals_.erase(std::prev(later));
    }
    const bool shares_record =
        later != arrivals_.begin() &&
        (std::prev(later)->second + 1s > arrived || arrivals_.size() >= kMaxRecords);
    if (!shares_record) {
      arrivals_.emplace_hint(later, due, arrived);
      return;
    }
    auto record = arrivals_.extract(std::prev(later));
    record.key() = due;
    arrivals_.insert(later, std::move(record));
  }

  void add(const RetryAges& others) {
    for (const auto& [due, arrived] : others.arrivals_) add(due, arrived);
  }

  // Every retry that is due before `due` has been read.
  void forget_before(Instant due) {
    arrivals_.erase(arrivals_.begin(), arrivals_.lower_bound(due));
  }

  // kNever if there is no retry.
  Instant first_arrival() const { return arrivals_.empty() ? kNever : arrivals_.begin()->second; }

 private:
  static constexpr std::size_t kMaxRecords = 1024;

  std::map<Instant, Instant> arrivals_;  // by due time; they rise with it
};

}  // namespace ringfeed::queue
