#include "feeder/peer/backlog_size.h"

#include "feeder/spool/token.h"

namespace ringfeed::peer {
namespace {

// Other peers' reads of the store wait behind a stretch, so it is short.
constexpr std::size_t kArticlesPerStretch = 8192;

}  // namespace

ByteSize line_size(const queue::Entry& entry) {
  constexpr std::size_t kTokenText = 2 * spool::kTokenBytes + 2;
  constexpr std::size_t kSpaceAndLineEnd = 2;
  const std::size_t location = spool::as_token(entry.location) ? kTokenText : entry.location.size();
  return {location + entry.message_id.size() + kSpaceAndLineEnd};
}

BacklogSize::BacklogSize(queue::Client& queue, const StartState& start, std::function<void()> wake)
    : queue_(queue), peer_(start.record.id), end_(start.end), wake_(std::move(wake)) {
  if (start.measures_backlog) size_.emplace();
  const queue::Totals& totals = start.record.totals;
  if (!size_ || totals.backlog() == 0) cursor_.waiting = queue::kEndOfQueue;
}

Instant BacklogSize::step(Instant now) {
  if (measured_end() == queue::kEndOfQueue) return kNever;
  if (read_.free_at() > now) return read_.free_at();
  read_.start(
      queue_, now,
      [peer = peer_, end = end_, from = cursor_](queue::Store& store) {
        return measure(store, peer, end, from);
      },
      [this](const Stretch* stretch) {
        if (stretch != nullptr) {
          size_ = {value().bytes + stretch->size.bytes};
          cursor_ = stretch->next;
        }
        wake_();
      });
  return kNever;
}

Result<BacklogSize::Stretch> BacklogSize::measure(queue::Store& store, queue::PeerId peer,
                                                  queue::Sequence end, Cursor from) {
  ByteSize size;
  for (std::size_t rows = 0; from.retries; rows += queue::kChunkSlots) {
    if (rows >= kArticlesPerStretch) return Stretch{size, from};
    const auto read = store.read_retries(peer, *from.retries, kNever);
    if (!read) return read.error();
    for (std::size_t slot = 0; slot < read->rows.size(); ++slot) {
      if (read->rows[slot].key.sequence < end) size.bytes += line_size((*read->block)[slot]).bytes;
    }
    from.retries = read->next_due != kNever ? std::optional(read->resume) : std::nullopt;
  }
  const auto read = store.read_waiting(peer, from.waiting, end, kArticlesPerStretch);
  if (!read) return read.error();
  for (const queue::WaitingChunk& chunk : read->chunks) {
    for (queue::Bitmap slots = chunk.slots & chunk.block->slots(); !slots.empty();) {
      size.bytes += line_size((*chunk.block)[slots.take_lowest()]).bytes;
    }
  }
  from.waiting = read->resume < end ? read->resume : queue::kEndOfQueue;
  return Stretch{size, from};
}

}  // namespace ringfeed::peer
