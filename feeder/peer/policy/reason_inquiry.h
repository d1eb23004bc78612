// Decides when a peer that streams is offered articles by IHAVE, to learn why it rejects so many.
// innd answers TAKETHIS with a bare 439, but gives its reason to IHAVE.
//
// A score rises by three for each rejection with no reason, and falls by one for any other article
// that was sent. So it climbs only while more than a quarter are rejected in that way. An inquiry
// is then due, and lasts until one article has been rejected, or a few have not. IHAVE cannot be
// pipelined, so the pause between inquiries grows to a minute.
//
// The sender of old news wants the reasons for even a few rejections. So one of those is enough for
// an inquiry, which then goes on for longer.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include "common/clock.h"
#include "common/text.h"

namespace ringfeed::peer {

class ReasonInquiry {
 public:
  // `capabilities` has one on each line, and is empty if the peer gave none.
  void record_server(std::string_view capabilities) {
    may_know_ihave_ = capabilities.empty() ||
                      ("\n" + lower_case(capabilities)).find("\nihave") != std::string::npos;
  }

  // The peer has accepted or rejected an article.
  void score_transfer(bool is_rejected_without_reason, bool is_old_news = false) {
    if (is_rejected_without_reason) {
      score_ = std::min(score_ + kRejectionWeight, kMaxScore);
      is_about_old_news_ = is_old_news;
      has_new_rejection_ = true;
    } else if (score_ > 0) {
      --score_;
    }
  }

  // Whether the peer may be offered articles by IHAVE at all.
  bool is_possible(Instant now) const { return may_know_ihave_ && now >= given_up_until_; }

  bool is_due(Instant now) const {
    return has_new_rejection_ && (score_ >= kDueScore || is_about_old_news_) && now >= next_ &&
           is_possible(now);
  }

  // The peer has answered an IHAVE.
  void record_answer(bool is_rejection, Instant now) {
    ++answers_;
    if (!is_rejection && answers_ < (is_about_old_news_ ? kMaxAnswersForOldNews : kMaxAnswers))
      return;
    answers_ = 0;
    has_new_rejection_ = false;
    pause_ = now >= next_ + kMaxPause * 10 ? kMinPause : std::min(2 * pause_, kMaxPause);
    next_ = now + pause_;
  }

  // An IHAVE has drawn an error, or its connection has ended.
  void give_up(Instant now) { given_up_until_ = now + kPauseAfterFailure; }

 private:
  static constexpr int kRejectionWeight = 3;
  static constexpr int kDueScore = 3 * kRejectionWeight;
  static constexpr int kMaxScore = 10 * kRejectionWeight;
  static constexpr int kMaxAnswers = 8;
  static constexpr int kMaxAnswersForOldNews = 64;
  static constexpr Duration kMinPause = 1s;
  static constexpr Duration kMaxPause = 1min;
  static constexpr Duration kPauseAfterFailure = 24h;

  bool may_know_ihave_ = false;
  bool has_new_rejection_ = false;  // since the last inquiry
  bool is_about_old_news_ = false;  // the latest rejection was
  int score_ = 0;
  int answers_ = 0;  // in this inquiry
  Duration pause_ = kMinPause;
  Instant next_{};
  Instant given_up_until_{};
};

}  // namespace ringfeed::peer
