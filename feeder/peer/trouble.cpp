#include "feeder/peer/trouble.h"

#include "common/text.h"

namespace ringfeed::peer {
namespace {

// All counts are halved at this total, so that the reasons are those of the recent failures.
constexpr std::uint32_t kTotalBeforeHalving = 256;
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

}  // namespace

TroubleMeter::TroubleMeter(const std::optional<Reason>& inherited) {
  if (!inherited) return;
  score_ = kTroubleScore;
  count_reason(inherited->kind, inherited->text);
}

void TroubleMeter::record_failure(Trouble kind, std::string_view reason, Instant now) {
  if (score_ == 0) {
    since_ = now;
    total_ = 0;
    for (CountedReason& counted : reasons_) counted.count = 0;
  }
  score_ = std::min(score_ + 1, kMaxScore);
  count_reason(kind, trim(reason));
}

// A new reason takes the place of the rarest.
void TroubleMeter::count_reason(Trouble kind, std::string_view reason) {
  if (total_ == kTotalBeforeHalving) {
    total_ /= 2;
    for (CountedReason& counted : reasons_) counted.count /= 2;
  }
  ++total_;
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

Trouble TroubleMeter::trouble(Instant now) const {
  return now >= onset() ? commonest_kind() : Trouble::none;
}

Trouble TroubleMeter::commonest_kind() const {
  return std::ranges::max_element(reasons_, {}, &CountedReason::count)->kind;
}

std::vector<Reason> TroubleMeter::reasons() const {
  std::vector<Reason> commonest;
  for (const CountedReason& counted : reasons_) {
    if (counted.count == 0) continue;
    commonest.push_back({counted.kind, counted.example, 100 * counted.count / total_});
  }
  std::ranges::stable_sort(commonest, std::greater(), &Reason::percent);
  commonest.resize(std::min(commonest.size(), kReasonsShown));
  return commonest;
}

}  // namespace ringfeed::peer
