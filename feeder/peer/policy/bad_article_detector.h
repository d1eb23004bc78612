// Tells a bad article from a bad peer.
//
// An article is at fault only if the peer has dealt with others since it first failed, and few
// others are failing; or if for long it is the only one to fail. So a peer that fails on
// everything is left to rest, and keeps its backlog. Refusals prove less than transfers: a peer
// with a full disk can still refuse.
#pragma once

#include <vector>

#include "feeder/queue/changes.h"

namespace ringfeed::peer {

enum class FailureKind {
  reply,       // the peer answered this very offer with an error
  connection,  // the connection ended or fell silent, and this offer was next to be answered
  peer         // the peer said that the trouble is its own
};

inline bool is_suspect(const queue::RetryHistory& history) {
  return history.first_failure != Instant();
}

class BadArticleDetector {
 public:
  struct Judgement {
    queue::RetryHistory history;
    bool set_aside = false;
    bool back_off = false;
  };

  enum class Progress { refusal, transfer };

  // The peer has given an article a final answer.
  void note_progress(Instant now, Progress progress) {
    last_progress_ = std::max(now, last_failure_);
    unexplained_.clear();
    if (progress == Progress::refusal) return;
    last_transfer_ = last_progress_;
    failed_since_transfer_.clear();
  }

  // A suspect is always alone on its connection, so a failure then is surely about it.
  Judgement judge(queue::Sequence sequence, queue::RetryHistory history, FailureKind fault,
                  Instant now);

  bool failed_since_progress() const { return last_failure_ > last_progress_; }
  bool needs_other_article() const { return unexplained_.size() > 1; }
  bool suspects_peer() const { return unexplained_.size() > kMaxUnexplained; }
  Instant last_progress() const { return last_progress_; }

 private:
  static constexpr std::size_t kMaxUnexplained = 3;

  static void remember(std::vector<queue::Sequence>& failures, queue::Sequence sequence);

  Instant last_progress_{};
  Instant last_transfer_{};
  Instant last_failure_{};
  std::vector<queue::Sequence> unexplained_;  // failures since the last progress
  std::vector<queue::Sequence> failed_since_transfer_;
};

}  // namespace ringfeed::peer
