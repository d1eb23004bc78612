#include "feeder/peer/reason_tally.h"

#include <algorithm>

#include "common/text.h"

namespace ringfeed::peer {
namespace {

constexpr std::size_t kMaxReasonBytes = 200;
constexpr std::size_t kReasonsShown = 3;
constexpr std::size_t kCodeLength = 3;

// A hash of the reply's code, and of the letters that are not within brackets or quotes.
std::uint64_t key_of_reason(Trouble kind, std::string_view reason) {
  auto hash = static_cast<std::uint64_t>(kind);
  char closer = 0;
  for (std::size_t i = 0; i < reason.size(); ++i) {
    const char c = reason[i];
    if (closer != 0) {
      if (c == closer) closer = 0;
    } else if (c == '<' || c == '"') {
      closer = c == '<' ? '>' : '"';
    } else if (i < kCodeLength || is_letter(c)) {
      hash = hash * 1'000'003 + static_cast<unsigned char>(c);
    }
  }
  return hash;
}

// Leaves out the message-id that follows the code of a streaming reply.
void assign_without_id(std::string& target, std::string_view reason) {
  const std::size_t end = reason.find('>');
  const bool has_id = reason.size() > kCodeLength && reason.substr(kCodeLength).starts_with(" <") &&
                      end != std::string_view::npos;
  target.assign(reason.substr(0, has_id ? kCodeLength : kMaxReasonBytes));
  if (has_id) target.append(reason.substr(end + 1, kMaxReasonBytes));
}

void keep_commonest(std::vector<Reason>& reasons) {
  std::ranges::stable_sort(reasons, std::greater(), &Reason::percent);
  reasons.resize(std::min(reasons.size(), kReasonsShown));
}

}  // namespace

bool gives_reason(std::string_view reply) {
  take_word(reply);
  if (trim(reply).starts_with('<')) take_word(reply);
  return std::ranges::any_of(reply, is_letter);
}

// A new reason takes the place of the rarest.
void ReasonTally::add(Trouble kind, std::string_view reason) {
  if (total_ == span_) {
    total_ /= 2;
    for (CountedReason& counted : reasons_) counted.count /= 2;
  }
  ++total_;
  reason = trim(reason);
  const std::uint64_t key = key_of_reason(kind, reason);
  auto* place = std::ranges::find(reasons_, key, &CountedReason::key);
  if (place == reasons_.end()) {
    place = std::ranges::min_element(reasons_, {}, &CountedReason::count);
    place->count = 0;
  }
  if (place->count == 0) {
    place->key = key;
    place->kind = kind;
    assign_without_id(place->example, reason);
  }
  ++place->count;
}

void ReasonTally::clear() {
  total_ = 0;
  for (CountedReason& counted : reasons_) counted.count = 0;
}

Trouble ReasonTally::commonest_kind() const {
  return std::ranges::max_element(reasons_, {}, &CountedReason::count)->kind;
}

std::vector<Reason> ReasonTally::commonest() const {
  std::vector<Reason> reasons;
  for (const CountedReason& counted : reasons_) {
    if (counted.count == 0) continue;
    reasons.push_back({counted.kind, counted.example, 100 * counted.count / total_});
  }
  keep_commonest(reasons);
  return reasons;
}

std::vector<Reason> explain_rejections(const std::vector<Reason>& reasons,
                                       const std::vector<Reason>& samples) {
  if (samples.empty()) return reasons;
  std::vector<Reason> explained;
  std::uint32_t rejected = 0;
  for (const Reason& reason : reasons) {
    if (reason.kind == Trouble::rejecting) {
      rejected += reason.percent;
    } else {
      explained.push_back(reason);
    }
  }
  const auto lacks_reason = [](const Reason& reason) {
    return reason.kind == Trouble::rejecting && !gives_reason(reason.text);
  };
  if (std::ranges::none_of(reasons, lacks_reason)) return reasons;
  // Each count was rounded down, which must not make 99 of 100.
  if (explained.empty()) rejected = 100;
  for (const Reason& sample : samples) {
    explained.push_back({Trouble::rejecting, sample.text, sample.percent * rejected / 100});
  }
  keep_commonest(explained);
  return explained;
}

}  // namespace ringfeed::peer
