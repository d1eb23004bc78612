#include "feeder/queue/retry_ages.h"

#include <random>

#include "tests/support/queue_fixture.h"

namespace ringfeed::queue {
namespace {

TEST(RetryAges, AgreesWithAFullListWithinASecond) {
  std::minstd_rand generator(7);
  RetryAges ages;
  std::multimap<Instant, Instant> unread;
  const auto put_off = [&](Instant now, Instant arrived) {
    const Instant due = now + 1s + generator() % 20'000 * 1ms;
    ages.add(due, arrived);
    unread.emplace(due, arrived);
  };
  for (Instant now = kStart; now < kStart + 100s; now += 100ms) {
    if (generator() % 4 == 0) put_off(now, now);
    while (!unread.empty() && unread.begin()->first < now) {
      const Instant arrived = unread.extract(unread.begin()).mapped();
      if (generator() % 3 != 0) put_off(now, arrived);
    }
    ages.forget_before(now);
    Instant first = kNever;
    for (const auto& [due, arrived] : unread) first = std::min(first, arrived);
    ASSERT_LE(ages.first_arrival(), first);
    ASSERT_LE(first - ages.first_arrival(), 1s);
  }
}

}  // namespace
}  // namespace ringfeed::queue
