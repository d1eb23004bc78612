#include "feeder/config/findings.h"

#include <algorithm>

#include "common/text.h"

namespace ringfeed::config {
namespace {

constexpr std::size_t kMaxOfOneSeverity = 100;

}  // namespace

std::string Finding::text() const { return place.empty() ? cause : place + ": " + cause; }

void Findings::add(Severity severity, std::string_view place, std::string_view cause) {
  if (is_full(severity)) return;
  Finding finding{severity, printable(place), printable(cause)};
  const auto same = [&](const Finding& other) {
    return other.place == finding.place && other.cause == finding.cause;
  };
  if (std::ranges::any_of(all_, same)) return;
  ++counts_[static_cast<std::size_t>(severity)];
  if (is_full(severity)) finding.cause = "from here on, further messages of this kind are left out";
  all_.push_back(std::move(finding));
}

bool Findings::is_full(Severity severity) const {
  return counts_[static_cast<std::size_t>(severity)] > kMaxOfOneSeverity;
}

const Finding* Findings::first(Severity severity) const {
  for (const Finding& finding : all_) {
    if (finding.severity == severity) return &finding;
  }
  return nullptr;
}

}  // namespace ringfeed::config
