#include "feeder/peer/policy/bad_article_detector.h"

#include <algorithm>

namespace ringfeed::peer {
namespace {

constexpr std::uint32_t kFailuresToSetAside = 3;
constexpr Duration kSoleFailureTime = 4s;

}  // namespace

BadArticleDetector::Judgement BadArticleDetector::judge(queue::Sequence sequence,
                                                        queue::RetryHistory history,
                                                        FailureKind fault, Instant now) {
  // The clock stands still within a turn, and the order of the two matters.
  last_failure_ = std::max(now, last_progress_ + 1us);
  const bool explained = is_suspect(history) && last_progress_ >= history.first_failure;
  if (!is_suspect(history)) history.first_failure = last_failure_;
  if (!explained) remember(unexplained_, sequence);
  remember(failed_since_transfer_, sequence);
  const bool stands_out =
      last_transfer_ >= history.first_failure || failed_since_transfer_.size() <= kMaxUnexplained;
  // On a feed that has ended no witness will come. An outage can cost at most this one article.
  const bool is_sole_failure = unexplained_.size() == 1 &&
                               now >= history.first_failure + kSoleFailureTime &&
                               (fault == FailureKind::reply || last_transfer_ != Instant());
  const bool is_at_fault = explained ? stands_out : is_sole_failure;
  if (is_at_fault && !suspects_peer() && fault != FailureKind::peer) ++history.proven_failures;
  return {.history = history,
          .set_aside = history.proven_failures >= kFailuresToSetAside,
          .back_off = suspects_peer() || (fault == FailureKind::peer && !explained)};
}

void BadArticleDetector::remember(std::vector<queue::Sequence>& failures,
                                  queue::Sequence sequence) {
  if (failures.size() <= kMaxUnexplained &&
      std::find(failures.begin(), failures.end(), sequence) == failures.end()) {
    failures.push_back(sequence);
  }
}

}  // namespace ringfeed::peer
