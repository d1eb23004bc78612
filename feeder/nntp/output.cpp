#include "feeder/nntp/output.h"

namespace ringfeed::nntp {

void Output::append(std::shared_ptr<const spool::LongBody> body, spool::BodyForm form) {
  const std::uint64_t size = body->size(form);
  if (size > 0) gaps_.push_back({std::make_shared<spool::BodyReader>(std::move(body), form), size});
}

void Output::supply(SharedBytes piece) {
  Gap& gap = gaps_.front();
  RINGFEED_ASSERT(piece.size() <= gap.size);
  gap.size -= piece.size();
  outbox_.append(std::move(piece));
  if (gap.size > 0) return;
  outbox_.append(std::move(gap.after));
  gaps_.pop_front();
}

std::uint64_t Output::withheld_bytes() const {
  std::uint64_t total = 0;
  for (const Gap& gap : gaps_) total += gap.size + gap.after.size();
  return total;
}

}  // namespace ringfeed::nntp
