#include "feeder/peer/policy/bad_article_detector.h"

#include <algorithm>

namespace ringfeed::peer {
namespace {

constexpr std::uint32_t kFailuresToSetAside = 3;
constexpr Duration kSoleFailureTime = 4s;

}  // namespace

BadArticleDetector::Judgement BadArticleDetector::judge(queue::Sequence sequence,
                                                        queue::RetryHistory history,
                                                        FailureKind kind, Instant now) {
  // The cached clock may not have moved since the last progress, and the failure must count as
  // later.
  last_failure_ = std::max(now, last_progress_ + 1us);
  const bool others_have_passed = is_suspect(history) && last_progress_ >= history.first_failure;
  if (!is_suspect(history)) history.first_failure = last_failure_;
  if (!others_have_passed) remember(unexplained_, sequence);
  remember(failed_since_transfer_, sequence);
  const bool stands_out =
      last_transfer_ >= history.first_failure || failed_since_transfer_.size() <= kMaxUnexplained;
  // A lost connection counts here only if the peer has ever taken an article from us.
  const bool is_sole_failure = unexplained_.size() == 1 &&
                               now >= history.first_failure + kSoleFailureTime &&
                               (kind == FailureKind::reply || last_transfer_ != Instant());
  const bool is_at_fault = others_have_passed ? stands_out : is_sole_failure;
  if (is_at_fault && !doubts_peer() && kind != FailureKind::peer) ++history.proven_failures;
  return {.history = history,
          .set_aside = history.proven_failures >= kFailuresToSetAside,
          .back_off = doubts_peer() || (kind == FailureKind::peer && !others_have_passed)};
}

void BadArticleDetector::remember(std::vector<queue::Sequence>& failures,
                                  queue::Sequence sequence) {
  if (failures.size() <= kMaxUnexplained &&
      std::ranges::find(failures, sequence) == failures.end()) {
    failures.push_back(sequence);
  }
}

}  // namespace ringfeed::peer
