#include "feeder/nntp/batch.h"

#include <algorithm>

namespace ringfeed::nntp {
namespace {

// A list of this many of the longest message-ids still fits in one reply.
constexpr std::size_t kMaxArticles = 4000;

}  // namespace

std::uint64_t convert_for_rnews(const OutgoingArticle& article, std::string& native) {
  native.reserve(article.bytes.size());
  spool::append_native(article.bytes.view(), native);
  return native.size() + (article.rest ? article.rest->size(spool::BodyForm::native) : 0);
}

void Batch::add(OutgoingArticle offer) {
  held_size_.bytes += cost(offer);
  held_.push_back(std::move(offer));
}

bool Batch::full() const {
  if (splitter_.is_splitting()) return true;
  return !held_.empty() && (held_size_ >= limit_ || held_.size() >= kMaxArticles);
}

void Batch::seal() {
  std::uint64_t size = 0;
  const std::size_t most = std::min({held_.size(), kMaxArticles, splitter_.max_articles()});
  for (sealed_ = 0; sealed_ < most; ++sealed_) {
    size += cost(held_[sealed_]);
    if (size > limit_.bytes && sealed_ > 0) break;
  }
}

ByteSize Batch::sealed_size() const {
  ByteSize size;
  for (const OutgoingArticle& offer : sealed()) size.bytes += cost(offer);
  return size;
}

void Batch::answer(SessionIo& io, Meaning meaning, const Reply& reply,
                   const std::function<bool(const OutgoingArticle&)>& keep) {
  if (meaning == Outcome::accepted) splitter_.record_success();
  std::size_t kept = 0;
  for (std::size_t i = 0; i < sealed_; ++i) {
    if (keep && keep(held_[i])) {
      std::swap(held_[kept++], held_[i]);
    } else {
      held_size_.bytes -= cost(held_[i]);
      if (meaning == Outcome::accepted) splitter_.record_accepted(held_[i].message_id);
      io.answer(held_[i].tag, meaning, reply);
    }
  }
  held_.erase(held_.begin() + kept, held_.begin() + sealed_);
  sealed_ = kept;
  if (held_.empty()) splitter_.finish();
}

bool Batch::split(SessionIo& io, Meaning meaning, const Reply& reply) {
  using Diagnosis = BatchSplitter::Diagnosis;
  if (!splitter_.is_splitting()) io.report_failed_batch(reply);
  if (sealed_ > 1) {
    splitter_.record_failure(sealed_);
    sealed_ = 0;
    return true;
  }
  const Diagnosis diagnosis = splitter_.record_lone_failure(held_.front().message_id);
  if (diagnosis == Diagnosis::outage) sealed_ = held_.size();
  answer(io, diagnosis == Diagnosis::bad_article ? Action::error : meaning, reply);
  // Rotating by two fifths brings articles from every part of the batch to the front in a few
  // tries.
  if (splitter_.needs_other_article()) {
    std::rotate(held_.begin(), held_.begin() + std::ssize(held_) * 2 / 5, held_.end());
  }
  return diagnosis != Diagnosis::outage;
}

}  // namespace ringfeed::nntp
