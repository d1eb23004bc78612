#include "feeder/report/daily_totals.h"

#include <system_error>
#include <utility>

#include "common/log.h"
#include "feeder/report/counters.h"

namespace ringfeed::report {
namespace {

constexpr Duration kTotalsSavePeriod = 5min;

void add_days(TotalsByDay& totals, const TotalsByDay& more) {
  for (const auto& [day, peers] : more) {
    for (const auto& [name, counters] : peers) add(totals[day][name], counters);
  }
}

}  // namespace

DailyTotals::DailyTotals(std::string folder, Instant start, std::function<Result<>()> commit_queue)
    : last_save_(start),
      writer_("totals", [folder = std::move(folder), commit_queue = std::move(commit_queue),
                         unwritten = TotalsByDay()](const TotalsByDay& pending) mutable {
        add_days(unwritten, pending);
        const Result<> committed = unwritten.empty() ? Result<>() : commit_queue();
        std::erase_if(unwritten, [&](const auto& day) {
          const Result<> added = committed ? add_to_day(folder, day.first, day.second) : committed;
          if (!added) log::warning("ME cannot save the daily totals: {}", added.error().message);
          return static_cast<bool>(added);
        });
      }) {}

void DailyTotals::observe(const Snapshot& snapshot) {
  const std::string today = day_of(to_wall(snapshot.time));
  for (const peer::PeerStatus& peer : snapshot.peers) {
    peer::Counters& known = observed_[peer.name];
    // A counter can stand a little lower for a moment while its peer is started again.
    for (const CounterField& field : kCounterFields) {
      const std::uint64_t value = peer.counters.*field.member;
      if (value <= known.*field.member) continue;
      unsaved_[today][peer.name].*field.member += value - std::exchange(known.*field.member, value);
    }
  }
  if (snapshot.time < last_save_ + kTotalsSavePeriod) return;
  last_save_ = snapshot.time;
  if (!unsaved_.empty()) save();
}

void DailyTotals::flush() {
  // An empty save gives what could not be written another try.
  if (!unsaved_.empty() || has_saved_) save();
  writer_.flush();
}

void DailyTotals::save() {
  has_saved_ = true;
  try {
    writer_.update(
        [this](TotalsByDay& pending) { add_days(pending, std::exchange(unsaved_, {})); });
  } catch (const std::system_error&) {
    writer_.write_without_thread();
  }
}

}  // namespace ringfeed::report
