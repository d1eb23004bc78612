// Tells when the oldest of a peer's unread retries arrived, without keeping them all in memory. It
// is a plain value.
//
// Retries are read in the order of their due times. Suppose that retry A is due before retry B, and
// that A did not arrive before B. For as long as A is unread, so is B, and B is at least as old. So
// A never decides the answer, and needs no record. That leaves few records, because an old article
// that is put off again makes those of all younger retries that are due before it needless.
//
// Two things bound the memory. Retries that arrived within a second of each other share a record,
// and once there are kMaxRecords, each new retry shares the record before it. A shared record has
// the earliest arrival and the latest due time. So the age can be too high until that time, but it
// is never too low.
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
