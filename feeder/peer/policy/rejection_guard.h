// Keeps a peer from rejecting a whole archive. It watches the peer's answers to *old news*, which
// is what --send and resend queue. innd remembers each article that it rejects, and refuses it
// after the cause has been mended, so the first try must cost only a few.
//
// The peer has a credit of rejections. It starts at eight, falls by one for each rejection, and
// rises by nine for each article that is accepted. So it runs out only while more than nine in ten
// are rejected, and the rest of the old news is then *held*. No more articles are ever on their way
// than the credit covers. Its cap grows with the number accepted, so that a long run can fill a
// long link.
//
// The last eight are spent one at a time and by IHAVE, to which innd gives its reasons. That is
// given up while the peer only refuses, since IHAVE cannot be pipelined.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "feeder/peer/reason_tally.h"

namespace ringfeed::peer {

class RejectionGuard {
 public:
  // `hold` is the reason for which old news is being held already, or empty.
  explicit RejectionGuard(std::string hold = {}) : hold_(std::move(hold)) {}

  // An article of old news has been taken from the queue.
  void record_taken() { has_old_news_ = true; }
  void set_connections(std::size_t ready) { connections_ = std::max<std::size_t>(ready, 1); }

  void record_accepted() {
    ++accepted_;
    if (is_holding()) return;
    credit_ = std::min(credit_ + kAcceptedWeight, std::clamp(accepted_ / 10, kMinCap, kMaxCap));
    rejected_ids_.clear();
  }

  void record_rejected(std::string_view message_id, std::string_view reply) {
    rejected_ids_.emplace_back(message_id);
    if (gives_reason(reply)) reasons_.add(Trouble::rejecting, reply);
    fruitless_ihaves_ = 0;
    if (is_holding() || --credit_ > 0) return;
    const std::vector<Reason> reasons = reasons_.commonest();
    hold_ = reasons.empty() ? std::string(kNoReason) : reasons.front().text;
  }

  // An IHAVE has been refused, or was not for old news.
  void record_fruitless_ihave() { ++fruitless_ihaves_; }

  bool wants_ihave() const {
    return has_old_news_ && !is_holding() && credit_ <= kFirstCredit &&
           fruitless_ihaves_ < kMaxFruitlessIhaves;
  }

  // How many articles of old news one connection may have sent, or be about to send, unanswered.
  std::size_t max_in_transfer() const {
    return std::max<std::size_t>((credit_ - std::min(credit_, kFirstCredit)) / connections_, 1);
  }

  bool is_holding() const { return !hold_.empty(); }
  const std::string& hold() const { return hold_; }
  std::uint64_t accepted() const { return accepted_; }
  // Those since the last article that was accepted.
  const std::vector<std::string>& rejected_ids() const { return rejected_ids_; }

 private:
  static constexpr std::uint64_t kFirstCredit = 8;
  static constexpr std::uint64_t kAcceptedWeight = 9;
  static constexpr std::uint64_t kMinCap = 100;
  static constexpr std::uint64_t kMaxCap = 1000;
  static constexpr std::uint64_t kMaxFruitlessIhaves = 8;
  static constexpr std::string_view kNoReason = "it gives no reason";

  std::string hold_;
  bool has_old_news_ = false;
  std::uint64_t credit_ = kFirstCredit;
  std::uint64_t accepted_ = 0;
  std::uint64_t fruitless_ihaves_ = 0;
  std::size_t connections_ = 1;
  ReasonTally reasons_{kFirstCredit};
  std::vector<std::string> rejected_ids_;
};

}  // namespace ringfeed::peer
