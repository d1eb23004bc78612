// Tells an article that the peer cannot take from a peer that can take nothing.
//
// One article can make a server answer with an error, or crash, every time that it is sent. If we
// kept on sending it, it would stall the feed. But a server with a full disk fails in just the same
// way, on every article, and setting those aside would lose them all. So no single failure is held
// against an article.
//
// An article that has failed becomes a *suspect*. It goes behind the other articles, and is later
// sent alone on an empty connection, so that a further failure is surely about it. That failure is
// *proven* to be the article's fault in either of two cases:
//
// - The peer has given other articles their outcomes since the suspect first failed. If those were
//   only refusals, no more than three articles may be failing, since a server with a full disk can
//   still refuse.
// - No other article has failed, and this one has been failing for four seconds. This covers a feed
//   with nothing else to send. An outage can then set aside at most that one article.
//
// After three proven failures the article is set aside. When more than three articles fail with no
// outcome between them, the peer is taken to be at fault: nothing is proven against any article,
// and we back off.
//
// This class only judges. OutcomePolicy acts on the judgement, and the queue stores each article's
// RetryHistory.
#pragma once

#include <vector>

#include "feeder/queue/changes.h"

namespace ringfeed::peer {

enum class FailureKind {
  reply,       // the peer answered this very offer with an error
  connection,  // the connection ended or fell silent, and this offer was next to be answered
  peer         // the peer said that the trouble is its own
};

// A transfer is an article that was accepted or rejected.
enum class Progress { refusal, transfer };

inline bool is_suspect(const queue::RetryHistory& history) {
  return history.first_failure > Instant();
}

class BadArticleDetector {
 public:
  struct Judgement {
    queue::RetryHistory history;  // to be stored with its retry
    bool set_aside = false;
    bool back_off = false;
  };

  // The peer has given an article a final answer.
  void record_progress(Instant now, Progress progress) {
    last_progress_ = std::max(now, last_failure_);
    unexplained_.clear();
    if (progress == Progress::refusal) return;
    last_transfer_ = last_progress_;
    failed_since_transfer_.clear();
  }

  // Records a failure of the article.
  Judgement judge(queue::Sequence sequence, queue::RetryHistory history, FailureKind kind,
                  Instant now);

  bool failed_since_progress() const { return last_failure_ > last_progress_; }
  // Several articles have failed in a row, so the next should come from elsewhere in the feed.
  bool needs_other_article() const { return unexplained_.size() > 1; }
  // Whether the article is one of those that have failed since the last progress.
  bool is_unexplained(queue::Sequence sequence) const {
    return std::ranges::find(unexplained_, sequence) != unexplained_.end();
  }
  bool doubts_peer() const { return unexplained_.size() > kMaxUnexplained; }
  Instant last_progress() const { return last_progress_; }

 private:
  static constexpr std::size_t kMaxUnexplained = 3;

  static void remember(std::vector<queue::Sequence>& failures, queue::Sequence sequence);

  Instant last_progress_{};
  Instant last_transfer_{};
  Instant last_failure_{};
  std::vector<queue::Sequence> unexplained_;  // articles that have failed since the last progress
  std::vector<queue::Sequence> failed_since_transfer_;
};

}  // namespace ringfeed::peer
