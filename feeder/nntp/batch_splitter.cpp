#include "feeder/nntp/batch_splitter.h"

#include <algorithm>
#include <cstdint>

#include "common/result.h"

namespace ringfeed::nntp {
namespace {

constexpr std::size_t kLoneFailuresOfAnOutage = 6;
constexpr std::size_t kMaxRemembered = 1024;

}  // namespace

void BatchSplitter::record_success() {
  ++successes_;
  lone_failures_ = 0;
  if (split_) split_->max_articles = std::min(split_->max_articles, SIZE_MAX / 2) * 2;
}

void BatchSplitter::record_accepted(std::string_view message_id) {
  if (const auto found = failed_alone_.find(message_id); found != failed_alone_.end()) {
    failed_alone_.erase(found);
  }
}

void BatchSplitter::record_failure(std::size_t articles) {
  RINGFEED_ASSERT(articles > 1);
  split_ = Split{articles / 2, split_ ? split_->successes_before : successes_};
}

BatchSplitter::Diagnosis BatchSplitter::record_lone_failure(std::string_view message_id) {
  if (failed_alone_.size() >= kMaxRemembered) failed_alone_.clear();
  const std::uint64_t successes_before =
      failed_alone_.emplace(message_id, split_ ? split_->successes_before : successes_)
          .first->second;
  if (split_) {
    split_->max_articles = 1;
    ++lone_failures_;
    if (lone_failures_ >= kLoneFailuresOfAnOutage) return Diagnosis::outage;
  }
  return successes_ > successes_before ? Diagnosis::bad_article : Diagnosis::unproven;
}

void BatchSplitter::finish() {
  split_.reset();
  lone_failures_ = 0;
}

}  // namespace ringfeed::nntp
