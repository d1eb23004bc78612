#include "feeder/peer/article_loader.h"

#include <algorithm>
#include <utility>

namespace ringfeed::peer {

spool::Holding ArticleLoader::holding() {
  const bool wants_new_pages = events_.wants_new_pages(offers_[ready_.front()].delivery.item);
  return wants_new_pages ? spool::Holding::for_splicing : spool::Holding::within_budget;
}

bool ArticleLoader::should_yield() {
  const Offer& first = offers_[ready_.front()];
  return first.article.empty() &&
         cache_.should_yield(first.delivery.item, estimates_.typical_article());
}

bool ArticleLoader::needs_read_from_memory(nntp::Tag tag) {
  const Offer& offer = offers_[tag];
  return offer.article.empty() && !estimates_.is_likely_cold(offer.delivery, clock_.now());
}

void ArticleLoader::announce(std::size_t max_articles) {
  // Unlike should_yield(), this holds even if the first article is loaded, as it concerns later
  // ones.
  if (cache_.should_yield(offers_[ready_.front()].delivery.item, estimates_.typical_article()))
    return;
  const spool::Holding wanted = holding();
  for (std::size_t i = 0; i < std::min(ready_.size(), max_articles); ++i) {
    if (needs_read_from_memory(ready_[i]))
      cache_.announce(offers_[ready_[i]].delivery.item, wanted);
  }
}

void ArticleLoader::load(std::size_t max_articles, ByteSize budget) {
  RINGFEED_ASSERT(!ready_.empty() && max_articles > 0);
  const nntp::Tag first = ready_.front();
  if (!offers_[first].article.empty()) {
    ready_.pop_front();
    const auto rest = long_bodies_.extract(first);
    events_.on_loaded(first, std::move(offers_[first].article), rest ? rest.mapped() : nullptr);
  } else if (must_stay_behind_cold() || !needs_read_from_memory(first)) {
    cold_.push_back(ready_.pop_front());
  } else {
    read_from_memory(max_articles, budget);
  }
}

void ArticleLoader::read_from_memory(std::size_t max_articles, ByteSize budget) {
  items_.clear();
  const std::size_t count = std::min(ready_.size(), max_articles);
  for (std::size_t i = 0; i < count && needs_read_from_memory(ready_[i]); ++i) {
    items_.push_back(offers_[ready_[i]].delivery.item);
  }
  for (spool::Read& read : cache_.read(items_, budget, clock_.now(), holding())) {
    if (read.status == spool::ReadStatus::unread) return;
    if (!events_.can_take_article() || must_stay_behind_cold()) return;
    const nntp::Tag tag = ready_.pop_front();
    if (read.status == spool::ReadStatus::ok) {
      events_.on_loaded(tag, std::move(read.article), nullptr);
    } else if (read.status == spool::ReadStatus::would_block) {
      cold_.push_back(tag);
    } else {
      events_.on_failed_read(tag, read);
    }
  }
}

void ArticleLoader::start_disk_read(ByteSize budget) {
  if (!ready_.empty() || !has_unread()) return;
  items_.clear();
  for (std::size_t i = 0; i < std::min(cold_.size(), kMaxReadsAtOnce); ++i) {
    items_.push_back(offers_[cold_[i]].delivery.item);
  }
  disk_read_ = std::make_shared<ArticleLoader*>(this);
  cache_.read_from_disk(items_, budget, [weak = std::weak_ptr(disk_read_)](auto reads) {
    if (const auto loader = weak.lock()) (*loader)->finish_disk_read(reads);
  });
}

// The reads are those of the first cold articles, in order.
void ArticleLoader::finish_disk_read(std::span<spool::Read> reads) {
  disk_read_.reset();
  clock_.refresh();
  if (reads.front().used_disk) estimates_.record_disk_read(clock_.now());
  // To keep the order, whatever became ready during the read must go behind the cold articles.
  while (settings_.backlog_feed_first && !ready_.empty()) cold_.push_back(ready_.pop_front());

  for (spool::Read& read : reads) {
    if (read.status == spool::ReadStatus::unread) break;
    const nntp::Tag tag = cold_.pop_front();
    if (read.status == spool::ReadStatus::ok) {
      offers_[tag].article = std::move(read.article);
      if (read.rest) long_bodies_[tag] = std::move(read.rest);
      ready_.push_back(tag);
    } else if (read.status == spool::ReadStatus::would_block) {
      cold_.push_back(tag);
    } else {
      events_.on_failed_read(tag, read);
    }
  }
  events_.on_disk_read_done();
}

void ArticleLoader::clear() {
  ready_.clear();
  cold_.clear();
  long_bodies_.clear();
  disk_read_.reset();
}

}  // namespace ringfeed::peer
