#include "tools/ctl/resend/first_answers.h"

#include <fmt/format.h>

#include <thread>

#include "common/log.h"
#include "common/print.h"
#include "feeder/control/client.h"
#include "feeder/peer/advice.h"
#include "tools/ctl/live_status.h"

namespace ringfeed::ctl {
namespace {

constexpr Duration kMaxWaitForAnswers = 5s;
constexpr Duration kStatusPeriod = 50ms;

Error explain_hold(const std::string& peer, const std::string& reason) {
  log::error("{} rejects nearly all, so the feeder holds the rest in its queue: {}", peer, reason);
  log::error("{}", peer::advice_for_hold(reason));
  log::error("{}", peer::kRememberedAdvice);
  return {
      fmt::format("then 'ringfeedctl resume {0}' sends the rest, and another resend those few; "
                  "to give up, run 'ringfeedctl queue drop {0} --resent'",
                  peer)};
}

}  // namespace

void announce_resend(const TargetFeeder& target, const std::string& peer) {
  (void)control::ask(target.layout.control_socket, {.verb = control::Verb::retry, .peer = peer},
                     2s);
}

Result<> await_first_answers(const TargetFeeder& target, const std::string& peer,
                             const InboxWriter& inbox,
                             const std::function<bool()>& is_interrupted) {
  for (const Instant deadline = clock_now() + kMaxWaitForAnswers;
       clock_now() < deadline && !is_interrupted(); std::this_thread::sleep_for(kStatusPeriod)) {
    const bool is_all_queued = !inbox.has_unread_files();
    const LivePeers peers = live_peers(target.layout);
    const auto found = peers.find(peer);
    if (found == peers.end()) return {};
    const LivePeer& live = found->second;
    if (!live.hold_reason.empty()) return explain_hold(peer, live.hold_reason);
    if (is_all_queued && live.backlog == 0) return {};
    if (live.old_news_accepted > 0 || live.state == "down" || live.state == "paused") break;
  }
  print(
      fmt::format("the feeder sends them; if {} rejects nearly all it stops, which "
                  "'ringfeedctl status' shows\n",
                  peer));
  return {};
}

}  // namespace ringfeed::ctl
