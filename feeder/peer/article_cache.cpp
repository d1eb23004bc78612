#include "feeder/peer/article_cache.h"

#include <algorithm>
#include <utility>

#include "common/memory_budget.h"

namespace ringfeed::peer {
namespace {

constexpr std::size_t kMaxKeptBytes = 16 * kMiB;
constexpr Duration kKeepTime = 500ms;
constexpr std::size_t kMaxSpareReaders = 4;
constexpr Duration kSpareReaderTime = 1s;  // a spare reader may hold CNFS buffers open
constexpr int kDivisorWhileKeepingUp = 4;
// Expired articles do no harm for this long, and a quiet feed would otherwise wake us for each.
constexpr Duration kTimeToFreeWhenIdle = 10s;

// A peer that is further behind than this has a backlog, and must not slow down those that do not.
constexpr std::uint64_t kMaxLeadToYield = 128 * kMiB;

std::size_t max_kept_bytes() { return std::min(kMaxKeptBytes, memory::cache_size().bytes); }

}  // namespace

ArticleCache::ArticleCache(std::shared_ptr<spool::Spool> spool, Background& disk)
    : disk_(disk), kept_(kMaxKept) {
  set_spool(std::move(spool));
}

void ArticleCache::set_spool(std::shared_ptr<spool::Spool> spool) {
  spool_ = std::move(spool);
  reader_ = spool_->reader();
  spare_readers_.clear();
}

std::span<spool::Read> ArticleCache::read(std::span<const queue::Item> items, ByteSize budget,
                                          Instant now, spool::Holding holding) {
  results_.clear();
  misses_.clear();
  miss_indexes_.clear();
  std::size_t found_bytes = 0;
  std::size_t count = 0;
  for (const queue::Item& item : items) {
    if (found_bytes >= budget.bytes) break;
    const queue::Entry entry = item.entry();
    if (entry.shared) {
      lowest_read_ = std::min(lowest_read_, item.sequence());
      const CachedArticle& kept = cell_of(item.sequence());
      if (kept.sequence == item.sequence() && !kept.article.empty()) {
        // The gaps that this leaves are filled with the misses below.
        results_.resize(count);
        ++count;
        spool::Read& result = results_.emplace_back();
        result.status = spool::ReadStatus::ok;
        result.article = kept.article;
        found_bytes += result.size();
        continue;
      }
    }
    miss_indexes_.push_back(count++);
    spool::Read& miss = misses_.emplace_back();
    miss.location = entry.location;
    miss.message_id = entry.message_id;
    miss.holding = holding;
  }
  // The first item is always served, even if cached ones behind it have used up the budget.
  if (!misses_.empty() && (found_bytes < budget.bytes || miss_indexes_.front() == 0)) {
    reader_->read(misses_, budget, spool::Wait::no);
  }

  // Articles that were read together share one allocation, which is charged once.
  const void* charged = nullptr;
  for (std::size_t i = 0; i < misses_.size(); ++i) {
    const queue::Item& item = items[miss_indexes_[i]];
    const SharedBytes& article = misses_[i].article;
    RINGFEED_ASSERT(!misses_[i].rest);
    if (misses_[i].status == spool::ReadStatus::ok && item.entry().shared) {
      const bool is_new = article.allocation() != charged;
      charged = article.allocation();
      keep(item.sequence(), article, is_new ? article.footprint() : 0, now);
    }
  }
  if (results_.empty()) return misses_;
  results_.resize(count);
  for (std::size_t i = 0; i < misses_.size(); ++i)
    results_[miss_indexes_[i]] = std::move(misses_[i]);
  return results_;
}

bool ArticleCache::should_yield(const queue::Item& item, ByteSize typical_article) {
  if (rounds_ % 4 == 0 || item.sequence() <= last_lowest_read_) return false;
  const std::uint64_t lead =
      (number(item.sequence()) - number(last_lowest_read_)) * typical_article.bytes;
  return lead > kMaxKeptBytes / 4 && lead < kMaxLeadToYield && item.entry().shared &&
         cell_of(item.sequence()).sequence != item.sequence();
}

void ArticleCache::announce(const queue::Item& item, spool::Holding holding) {
  if (holding == spool::Holding::for_splicing) announced_holding_ = holding;
  CachedArticle& kept = cell_of(item.sequence());
  if (kept.sequence == item.sequence() || !item.entry().shared) return;
  // An empty cell marks the article as announced, so that the next peer does not add it again.
  kept = {item.sequence()};
  announced_.push_back(item);
}

// A failure is ignored here. The peer that needs the article reads it again, and deals with it.
void ArticleCache::read_announced(Instant now) {
  std::sort(announced_.begin(), announced_.end(),
            [](const auto& a, const auto& b) { return a.sequence() < b.sequence(); });
  if (announced_.size() > 1 && !memory::is_short()) {
    read(announced_, {max_kept_bytes() / 8}, now, announced_holding_);
  }
  announced_holding_ = spool::Holding::within_budget;
  announced_.clear();
}

void ArticleCache::read_from_disk(std::span<const queue::Item> items, ByteSize budget,
                                  std::function<void(std::span<spool::Read>)> done) {
  struct DiskRead {
    queue::Block entries;  // a copy, since the items may go before the read ends
    std::vector<spool::Read> reads;
    std::unique_ptr<spool::Reader> reader;
  };
  auto job = std::make_shared<DiskRead>();
  items = items.first(std::min<std::size_t>(items.size(), queue::kChunkSlots));
  for (std::size_t slot = 0; slot < items.size(); ++slot)
    job->entries.add(slot, items[slot].entry());
  for (std::size_t slot = 0; slot < items.size(); ++slot) {
    const queue::Entry entry = job->entries[slot];
    job->reads.push_back({entry.location, entry.message_id, spool::Holding::within_budget});
  }
  if (spare_readers_.empty()) spare_readers_.push_back(spool_->reader());
  job->reader = std::move(spare_readers_.back());
  spare_readers_.pop_back();
  disk_.run([job, budget] { job->reader->read(job->reads, budget, spool::Wait::yes); },
            [this, job, spool = spool_, done = std::move(done)] {
              if (spool == spool_ && spare_readers_.size() < kMaxSpareReaders) {
                spare_readers_.push_back(std::move(job->reader));
              }
              has_read_from_disk_ = true;
              done(job->reads);
            });
}

Instant ArticleCache::step(Instant now, bool is_any_peer_behind) {
  last_lowest_read_ = std::exchange(lowest_read_, queue::kEndOfQueue);
  ++rounds_;
  results_.clear();
  misses_.clear();
  const int divisor = is_any_peer_behind ? 1 : kDivisorWhileKeepingUp;
  while (!charges_.empty() && (charges_.front().read_at + kKeepTime / divisor <= now ||
                               kept_bytes_ > max_kept_bytes() / divisor)) {
    release_oldest();
  }
  if (std::exchange(has_read_from_disk_, false)) spare_readers_expire_ = now + kSpareReaderTime;
  if (now >= spare_readers_expire_) {
    spare_readers_.clear();
    spare_readers_expire_ = kNever;
  }
  return std::min(spare_readers_expire_,
                  charges_.empty() ? kNever : charges_.front().read_at + kTimeToFreeWhenIdle);
}

void ArticleCache::keep(queue::Sequence sequence, const SharedBytes& article, std::size_t bytes,
                        Instant now) {
  const std::size_t max_bytes = max_kept_bytes();
  if (max_bytes == 0) return;
  while (!charges_.empty() && (charges_.size() >= kMaxKept || kept_bytes_ > max_bytes)) {
    release_oldest();
  }
  cell_of(sequence) = {sequence, article};
  charges_.push_back({sequence, now, bytes});
  kept_bytes_ += bytes;
}

void ArticleCache::release_oldest() {
  const Charge charge = charges_.pop_front();
  kept_bytes_ -= charge.bytes;
  if (CachedArticle& kept = cell_of(charge.sequence); kept.sequence == charge.sequence) kept = {};
}

}  // namespace ringfeed::peer
