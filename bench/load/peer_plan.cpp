#include "bench/load/peer_plan.h"

namespace ringfeed::load {
namespace {

Result<PeerPlan> parse_plan(std::string_view settings, sink::Serial articles,
                            sink::Serial in_spool) {
  PeerPlan plan;
  while (!settings.empty()) {
    const std::string_view setting = take_until(settings, ',');
    std::string_view value = setting;
    const std::string_view key = trim(take_until(value, '='));
    if (key == "first" || key == "articles") {
      const auto number = parse_integer<sink::Serial>(trim(value));
      if (!number) return Error{fmt::format("{} takes a count, not \"{}\"", key, printable(value))};
      if (key == "first") {
        plan.first = *number;
      } else {
        articles = *number;
      }
    } else if (key == "queued") {
      plan.queued = value == "yes";
      if (!plan.queued && value != "no") return Error{"queued takes yes|no"};
    } else if (auto applied = sink::apply_settings(setting, plan.behaviour); !applied) {
      return applied.error();
    }
  }
  for (const char* keyword : {"peer", "group", "true", "false"}) {
    if (plan.behaviour.copies == 1 && equal_ignoring_case(plan.behaviour.name, keyword)) {
      return Error{fmt::format("innfeed.conf cannot have a peer named {}", keyword)};
    }
  }
  if (std::uint64_t{plan.first} + articles > in_spool) {
    return Error{fmt::format("{} is to get {} articles from number {}, but the spool has {}",
                             plan.behaviour.name, articles, plan.first, in_spool)};
  }
  plan.end = plan.first + articles;
  return plan;
}

}  // namespace

Result<std::vector<PeerPlan>> plan_peers(const std::vector<std::string>& settings,
                                         sink::Serial articles, sink::Serial in_spool) {
  std::vector<PeerPlan> peers;
  for (const std::string& one : settings) {
    const auto plan = parse_plan(one, articles, in_spool);
    if (!plan) return plan.error();
    const auto copies = sink::expand_copies(plan->behaviour);
    if (!copies) return copies.error();
    for (const sink::Behaviour& behaviour : *copies) {
      peers.push_back({behaviour, plan->first, plan->end, plan->queued});
    }
  }
  return peers;
}

}  // namespace ringfeed::load
