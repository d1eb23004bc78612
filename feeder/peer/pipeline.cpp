#include "feeder/peer/pipeline.h"

#include <algorithm>
#include <cstdint>

#include "feeder/route/subscription.h"
#include "feeder/spool/wire.h"

namespace ringfeed::peer {
namespace {

using nntp::Tag;
using nntp::Verdict;

constexpr std::size_t kMaxReadsAtOnce = 256;
constexpr std::size_t kCommandOverhead = 10;
constexpr Duration kBatchLinger = 1s;
constexpr Duration kColdFor = 2s;

// innd names a batch by the second and the descriptor, and overwrites a namesake.
constexpr Duration kXbatchSpacing = 1100ms;

route::RoutedBy routed_by(const queue::Entry& entry) {
  return entry.unrouted ? route::RoutedBy::feeder : route::RoutedBy::line;
}

}  // namespace

Pipeline::Pipeline(Feed& feed, net::Link& link, nntp::Session& session, const Window& window)
    : feed_(feed),
      link_(link),
      session_(session),
      is_streaming_(session.mode() == nntp::Mode::streaming),
      last_activity_(feed.context.now),
      window_(window),
      last_answer_(feed.context.now) {
  configure();
}

void Pipeline::configure() {
  const config::PeerSettings& settings = *feed_.settings;
  narrows_ = route::needs_article(settings, route::RoutedBy::line);
  if (session_.mode() == nntp::Mode::batch) return window_.configure(UINT16_MAX, true);
  window_.configure(settings.max_queue_size.value_or(feed_.context.shares.window),
                    settings.max_queue_size.has_value());
}

Pipeline::Bottleneck Pipeline::hold() const {
  if (isolating_ || draws_only_errors()) return Bottleneck::suspect;
  if (!feed_.pacer.allows(feed_.context.now)) return Bottleneck::rate;
  if (cold_.size() >= kMaxReadsAtOnce) return Bottleneck::disk;
  if (session_.room() <= cold_.size())
    return cold_.empty() ? Bottleneck::protocol : Bottleneck::disk;
  // Asking for more now would only let the peer's reservations run out.
  if (!ready_.empty() || link_room() == 0) return Bottleneck::link;
  if (size() >= width()) return 2 * cold_.size() > size() ? Bottleneck::disk : Bottleneck::window;
  return waiting_for_order_ ? Bottleneck::order : Bottleneck::nothing;
}

std::size_t Pipeline::width() const {
  if (feed_.settings->max_queue_size) return window_.size();
  return std::min(window_.size(), feed_.race_limit.limit());
}

std::size_t Pipeline::fill(std::size_t most) {
  std::size_t taken = 0;
  while (taken < most && hold() == Bottleneck::nothing && feed_.schedule.has_next()) {
    const std::size_t until = taken + std::min({most - taken, width() - size(),
                                                session_.room() - cold_.size(), kMaxReadsAtOnce});
    for (const std::size_t fit = articles_that_fit();
         taken < until && ready_.size() < fit && !waiting_for_order_;) {
      const std::optional<Delivery> task = feed_.schedule.take();
      if (!task) break;
      start(*task);
      ++taken;
    }
    send_ready();
  }
  if (size() >= window_.size()) round_.was_full = true;
  return taken;
}

void Pipeline::take_suspect() {
  const std::optional<Delivery> task = feed_.schedule.take_suspect();
  if (!task) return;
  isolating_ = true;
  start(*task);
  send_ready();
}

// Tags go round in order, as answers do, so the processor sees which offer to fetch next. Taking
// the one freed last costs two cache misses an offer.
Tag Pipeline::free_tag() {
  for (;; ++next_tag_) {
    if (next_tag_ == offers_.size()) {
      const bool is_crowded = 4 * in_progress_ >= 3 * offers_.size();
      is_crowded ? offers_.resize(offers_.size() * 3 / 2 + 8) : void(next_tag_ = 0);
    }
    if (offers_[next_tag_].stage == Stage::free) return static_cast<Tag>(next_tag_++);
  }
}

void Pipeline::start(const Delivery& task) {
  const Tag tag = free_tag();
  ++in_progress_;
  Offer& started = offer(tag);
  started.task = task;
  started.order = ++commands_;
  started.stage = Stage::unsent;
  const Path path{
      .needs_choice = narrows_ || task.item.entry().unrouted,
      .needs_check = is_streaming_ && (task.repeated || !feed_.acceptance.skips_check())};
  started.needs_choice = path.needs_choice;
  started.needs_check = path.needs_check;
  started.was_wanted = false;
  if (feed_.settings->backlog_feed_first && std::exchange(last_path_, path) != path) {
    waiting_for_order_ = tag;
  } else {
    set_out(tag);
  }
}

void Pipeline::set_out(Tag tag) {
  if (offer(tag).needs_check && !offer(tag).needs_choice) return ask(tag);
  ready_.push_back(tag);
}

Delivery Pipeline::release(Tag tag) {
  offer(tag).stage = Stage::free;
  --in_progress_;
  isolating_ = false;
  return offer(tag).task;
}

void Pipeline::ask(Tag tag) {
  const std::string_view id = offer(tag).task.item.entry().message_id;
  offer(tag).needs_check = false;
  offer(tag).size = 0;
  note_command(tag, Stage::asked);
  feed_.pacer.charge(id.size() + kCommandOverhead, feed_.context.now);
  session_.ask(tag, id);
}

void Pipeline::send(Tag tag, SharedBytes article) {
  Offer& sent = offer(tag);
  const queue::Entry entry = sent.task.item.entry();
  if (std::exchange(sent.needs_choice, false)) {
    const route::DropReason drop_reason =
        route::reason_to_drop(*feed_.settings, article.view(), routed_by(entry));
    if (drop_reason) return feed_.schedule.conclude(release(tag), Outcome::dropped, *drop_reason);
    if (sent.needs_check) return ask(tag);
  }
  feed_.typical_article.bytes = (7 * feed_.typical_article.bytes + article.size()) / 8;
  if (feed_.settings->link.headers_only) article = spool::headers_only(article);
  sent.size = article.size();
  ++bodies_unanswered_;
  note_command(tag, Stage::sent);
  feed_.pacer.charge(sent.size + entry.message_id.size() + kCommandOverhead, feed_.context.now);
  if (session_.mode() == nntp::Mode::batch && session_.held() == 0) {
    batch_started_ = feed_.context.now;
  }
  session_.send(tag, entry.message_id, std::move(article));
}

void Pipeline::note_command(Tag tag, Stage stage) {
  offer(tag).stage = stage;
  offer(tag).order = ++commands_;
  if (unanswered_++ == 0) last_activity_ = feed_.context.now;
  if (offer(tag).was_wanted) return;
  ++counters_.offered;
  ++feed_.schedule.counters().offered;
  if (timed_) return;
  timed_ = tag;
  timed_since_ = feed_.context.now;
  round_.answers = 0;
}

void Pipeline::on_answer(const nntp::Answer& answer) {
  Offer& answered = offer(answer.tag);
  RINGFEED_ASSERT(answered.stage == Stage::asked || answered.stage == Stage::sent);
  --unanswered_;
  const bool is_about_body = answered.stage == Stage::sent;
  bodies_unanswered_ -= is_about_body ? 1 : 0;
  last_activity_ = last_answer_ = feed_.context.now;
  ++round_.answers;
  if (timed_ == answer.tag) finish_round();

  score(answered, answer.verdict);

  switch (answer.verdict) {
    case Verdict::wanted:
      answered.stage = Stage::unsent;
      answered.was_wanted = true;
      return ready_.push_back(answer.tag);
    case Verdict::accepted:
      return conclude(answer, Outcome::accepted);
    case Verdict::refused:
      if (!answered.task.may_be_reserved) return conclude(answer, Outcome::refused);
      drew_error_ = false;
      return feed_.schedule.offer_again_later(release(answer.tag));
    case Verdict::rejected:
      return conclude(answer, Outcome::rejected);
    case Verdict::deferred:
      if (is_about_body) note_reservation(answered, feed_.context.now);
      return feed_.schedule.defer(release(answer.tag), answer.reply);
    case Verdict::error:
      drew_error_ = true;
      if (is_about_body) note_reservation(answered, feed_.context.now);
      feed_.schedule.fail(release(answer.tag), FailureKind::reply, answer.reply);
  }
}

void Pipeline::score(const Offer& answered, Verdict verdict) {
  const Instant now = feed_.context.now;
  const bool is_yes = verdict == Verdict::wanted || verdict == Verdict::accepted;
  if (is_streaming_) {
    using Answer = RaceLimit::Offer;
    const bool is_about_body = answered.stage == Stage::sent;
    if (!answered.was_wanted) {
      const Answer no = verdict == Verdict::deferred ? Answer::deferred : Answer::refused;
      feed_.race_limit.score_offer(is_yes || is_about_body ? Answer::reserved : no, now);
    }
    if (is_about_body) feed_.race_limit.score_transfer(is_yes, now);
    feed_.acceptance.set_racing(feed_.race_limit.is_racing(now));
  }
  if (!answered.was_wanted) feed_.acceptance.score_offer(is_yes);
  if (answered.was_wanted || verdict == Verdict::accepted) feed_.acceptance.score_transfer(is_yes);
}

// The peer may hold the article from `since` on. An rnews batch asks for nothing, so it reserves
// nothing.
void Pipeline::note_reservation(const Offer& unfinished, Instant since) {
  const Seconds time = feed_.settings->reservation_time;
  const bool may_reserve = session_.mode() != nntp::Mode::batch ||
                           feed_.settings->link.transport == config::Transport::nntp_v2;
  if (time > 0s && may_reserve) feed_.schedule.note_reservation(unfinished.task, since + time);
}

void Pipeline::conclude(const nntp::Answer& answer, Outcome outcome) {
  ++counters_.of(outcome);
  if (outcome != Outcome::refused) {
    const auto bytes = outcome == Outcome::accepted ? &Counters::accsize : &Counters::rejsize;
    counters_.*bytes += offer(answer.tag).size;
    feed_.schedule.counters().*bytes += offer(answer.tag).size;
  }
  drew_error_ = false;
  feed_.schedule.conclude(release(answer.tag), outcome, answer.reply);
}

void Pipeline::finish_round() {
  timed_.reset();
  round_.took = feed_.context.now - timed_since_;
  round_.ours = 2 * feed_.context.busy_turn;
  round_.typical_article = feed_.typical_article;
  window_.finish(std::exchange(round_, {}));
}

std::size_t Pipeline::link_room() const {
  const std::size_t share = feed_.context.unsent().bytes;
  const std::size_t unsent = link_.unsent();
  // Topping up a link that is nearly full would make reads and sends small.
  return unsent > share / 4 ? 0 : std::min(share - unsent, feed_.pacer.burst().bytes);
}

std::size_t Pipeline::articles_that_fit() const {
  return std::clamp<std::size_t>(link_room() / (feed_.typical_article.bytes + 1), 1,
                                 kMaxReadsAtOnce);
}

// Even a read that may not wait starts the kernel's read-ahead, which can take this thread many
// milliseconds. So a backlog that has just needed the disk is not even tried here.
bool Pipeline::is_likely_cold(const Offer& next) const {
  return next.task.is_old && feed_.context.now < feed_.cold_until;
}

bool Pipeline::should_yield() {
  return feed_.context.articles.should_yield(offer(ready_.front()).task.item,
                                             feed_.typical_article);
}

void Pipeline::announce_reads() {
  if (ready_.empty() || link_room() == 0 || !feed_.pacer.allows(feed_.context.now)) return;
  if (should_yield()) return;
  const std::size_t count = std::min({ready_.size(), session_.room(), articles_that_fit()});
  for (std::size_t i = 0; i < count; ++i) {
    const Offer& next = offer(ready_[i]);
    if (next.article.empty() && !is_likely_cold(next))
      feed_.context.articles.announce(next.task.item);
  }
}

void Pipeline::send_ready() {
  const Instant now = feed_.context.now;
  if (waiting_for_order_ && size() == bodies_unanswered_ + 1) {
    set_out(*std::exchange(waiting_for_order_, std::nullopt));
  }
  while (!ready_.empty() && link_room() > 0 && session_.room() > 0 && feed_.pacer.allows(now)) {
    if (SharedBytes article = std::move(offer(ready_.front()).article); !article.empty()) {
      send(ready_.pop_front(), std::move(article));
    } else if (should_yield()) {
      feed_.wake();
      break;
    } else {
      read_ready();
    }
  }
  if (blocked_since_ < now) round_.blocked = std::max(round_.blocked, now - blocked_since_);
  blocked_since_ = ready_.empty() ? kNever : std::min(blocked_since_, now);
  if (ready_.empty() && !cold_.empty() && !disk_read_) read_cold();
  if (waiting_for_order_ && size() == bodies_unanswered_ + 1) feed_.wake();
}

void Pipeline::read_ready() {
  // A feed that must stay in order lets nothing pass an article that is being read from disk.
  const auto must_wait = [&] { return !cold_.empty() && feed_.settings->backlog_feed_first; };
  if (must_wait() || is_likely_cold(offer(ready_.front())))
    return cold_.push_back(ready_.pop_front());
  items_.clear();
  const std::size_t most = std::min({ready_.size(), session_.room(), articles_that_fit()});
  while (items_.size() < most) {
    const Offer& next = offer(ready_[items_.size()]);
    if (!next.article.empty() || is_likely_cold(next)) break;
    items_.push_back(next.task.item);
  }
  // Padding counts against the budget too, and it is only a guard against unusually large articles.
  const ByteSize budget{2 * link_room()};
  for (spool::Read& read : feed_.context.articles.read(items_, budget, feed_.context.now)) {
    if (read.status == spool::ReadStatus::unread || session_.room() == 0 || must_wait()) return;
    const Tag tag = ready_.pop_front();
    read.status == spool::ReadStatus::ok ? send(tag, std::move(read.article))
                                         : take_failed_read(tag, read);
  }
}

void Pipeline::read_cold() {
  items_.clear();
  while (items_.size() < std::min(cold_.size(), kMaxReadsAtOnce)) {
    items_.push_back(offer(cold_[items_.size()]).task.item);
  }
  disk_read_ = std::make_shared<Pipeline*>(this);
  const ByteSize budget{2 * feed_.context.shares.unsent.bytes};
  feed_.context.articles.read_from_disk(
      items_, budget, [this, alive = std::weak_ptr(disk_read_)](std::span<spool::Read> reads) {
        if (alive.expired()) return;
        disk_read_.reset();
        feed_.context.refresh_time();
        if (reads.front().used_disk) feed_.cold_until = feed_.context.now + kColdFor;
        // Whatever has become ready during the read comes after all that is cold.
        while (feed_.settings->backlog_feed_first && !ready_.empty()) {
          cold_.push_back(ready_.pop_front());
        }
        for (spool::Read& read : reads) {
          if (read.status == spool::ReadStatus::unread) break;
          const Tag tag = cold_.pop_front();
          offer(tag).article = std::move(read.article);
          read.status == spool::ReadStatus::ok ? ready_.push_back(tag)
                                               : take_failed_read(tag, read);
        }
        feed_.wake();
      });
}

void Pipeline::take_failed_read(Tag tag, const spool::Read& read) {
  if (read.status == spool::ReadStatus::would_block) return cold_.push_back(tag);
  if (read.status == spool::ReadStatus::failed) {
    if (offer(tag).was_wanted) note_reservation(offer(tag), feed_.context.now);
    return feed_.schedule.postpone(release(tag), read.reason);
  }
  const bool is_missing = read.status == spool::ReadStatus::missing;
  feed_.schedule.conclude(release(tag), is_missing ? Outcome::missing : Outcome::set_aside,
                          read.reason);
}

Instant Pipeline::step(bool hurry) {
  const Instant now = feed_.context.now;
  if (session_.held() == 0) return kNever;
  Instant due = hurry || isolating_ || session_.room() == 0 ? now : batch_started_ + kBatchLinger;
  if (feed_.settings->link.transport == config::Transport::xbatch) {
    due = std::max(due, last_answer_ + kXbatchSpacing);
  }
  if (due > now) return due;
  timed_since_ = last_activity_ = now;
  session_.end_batch();
  return kNever;
}

bool Pipeline::abandon(std::optional<FailureKind> fault, std::string_view reason) {
  if (!has_unanswered()) fault.reset();
  // A peer that has fallen silent within an article may never learn that the connection has ended.
  const config::PeerSettings& settings = *feed_.settings;
  Instant reserved_since = feed_.context.now;
  if (bodies_unanswered_ > 0 && settings.response_timeout > 0s &&
      reserved_since >= last_activity_ + settings.response_timeout) {
    reserved_since = std::max(
        reserved_since, last_activity_ + (kUnseenCloseFactor - 1) * settings.reservation_time);
  }
  std::erase_if(offers_, [](const Offer& held) { return held.stage == Stage::free; });
  std::sort(offers_.begin(), offers_.end(),
            [](const Offer& a, const Offer& b) { return a.order < b.order; });
  bool back_off = false;
  for (Offer& held : offers_) {
    const bool was_offered = held.stage != Stage::unsent || held.was_wanted;
    feed_.schedule.counters().requeued += was_offered ? 1 : 0;
    held.task.repeated |= was_offered;
    if (was_offered) note_reservation(held, reserved_since);
    if (fault && held.stage != Stage::unsent) {
      back_off = feed_.schedule.fail(held.task, *std::exchange(fault, std::nullopt), reason);
    } else {
      feed_.schedule.requeue(held.task);
    }
  }
  offers_.clear();
  in_progress_ = next_tag_ = bodies_unanswered_ = 0;
  waiting_for_order_.reset();
  disk_read_.reset();
  return back_off;
}

}  // namespace ringfeed::peer
