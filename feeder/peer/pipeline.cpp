#include "feeder/peer/pipeline.h"

#include <algorithm>
#include <utility>

#include "common/memory_budget.h"
#include "common/new_pages.h"
#include "feeder/route/subscription.h"
#include "feeder/spool/wire.h"

// For the functions that run for every offer, and are mostly calls of small ones. Inlining those
// saves a twentieth of the CPU of a feed to many peers. A sanitizer would compile it too slowly.
#ifdef RINGFEED_SANITIZED
#define RINGFEED_INLINE_CALLS
#else
#define RINGFEED_INLINE_CALLS [[gnu::flatten]]
#endif

namespace ringfeed::peer {
namespace {

using nntp::Tag;

// About what a command's name and line end add to its message-id.
constexpr std::size_t kCommandOverhead = 10;
constexpr std::uint64_t kLongBacklog = 64;

}  // namespace

Pipeline::Pipeline(const config::PeerSettings& settings, CachedClock& clock,
                   const TurnLimits& limits, ArticleCache& cache, ReadEstimates& estimates,
                   PeerQueue& queue, OfferPolicy& policy, RateLimiter& rate,
                   std::function<void()> wake, net::Link& link, nntp::Session& session,
                   const Window& window)
    : settings_(settings),
      clock_(clock),
      limits_(limits),
      estimates_(estimates),
      queue_(queue),
      policy_(policy),
      rate_(rate),
      wake_(std::move(wake)),
      link_(link),
      session_(session),
      mode_(session.mode()),
      loader_(settings, clock, cache, estimates, offers_, *this),
      bodies_(cache.disk(), link, session.output(), wake_),
      window_(window),
      batch_timer_(clock.now()),
      last_activity_(clock.now()) {
  configure();
}

void Pipeline::configure() {
  routes_every_article_ = route::needs_article(settings_, route::RoutedBy::line);
  if (mode_ == nntp::Mode::batch) {
    // The size of a batch is the limit, and the session keeps to it.
    window_.configure(UINT16_MAX, true);
  } else {
    window_.configure(settings_.max_queue_size.value_or(limits_.resources().window),
                      settings_.max_queue_size.has_value());
  }
}

Bottleneck Pipeline::bottleneck() const {
  const std::size_t cold = loader_.cold();
  if (holds_suspect_ || draws_only_errors()) return Bottleneck::suspect;
  if (!rate_.allows(clock_.now())) return Bottleneck::rate;
  if (must_drain_ || (is_inquiring_ && size() > 0)) return Bottleneck::inquiry;
  if (cold >= kMaxReadsAtOnce) return Bottleneck::disk;
  if (session_.room() <= cold) return cold == 0 ? Bottleneck::protocol : Bottleneck::disk;
  // While wanted articles wait for the link, more CHECKs would only let the peer's reservations
  // for them run out.
  if (has_unsent_articles() || link_room() == 0) return Bottleneck::link;
  if (size() >= max_in_progress()) return 2 * cold > size() ? Bottleneck::disk : Bottleneck::window;
  return held_for_order_ ? Bottleneck::order : Bottleneck::nothing;
}

std::size_t Pipeline::max_in_progress() const {
  if (settings_.max_queue_size) return window_.size();
  return std::min(window_.size(), policy_.max_in_progress());
}

// How many more bytes the link should be given now. It is given none until it has mostly drained,
// since topping it up would make every read and send small. While memory is short, it is given none
// until it has sent all that it had.
std::size_t Pipeline::link_room() const {
  if (bodies_.is_busy()) return 0;
  std::size_t limit = limits_.max_unsent().bytes;
  const std::size_t unsent = link_.unsent();
  if (memory::is_short()) {
    if (unsent > 0 || has_filled_batch_share()) return 0;
    limit = std::min(limit, memory::share().bytes);
  }
  return unsent > limit / 4 ? 0 : std::min(limit - unsent, rate_.burst().bytes);
}

bool Pipeline::has_filled_batch_share() const {
  return memory::is_short() && session_.held() > 0 &&
         unanswered_bytes_ >= memory::batch_share().bytes;
}

bool Pipeline::awaits_link() const {
  if (has_unsent_articles() || loader_.has_unread() || bodies_.is_busy()) return true;
  return link_room() == 0 && (queue_.has_next() || queue_.has_suspect() || held_for_order_);
}

std::size_t Pipeline::articles_that_fit() const {
  return std::clamp<std::size_t>(link_room() / (estimates_.typical_article().bytes + 1), 1,
                                 kMaxReadsAtOnce);
}

// Whether there is a ready article, and room for it.
bool Pipeline::can_send() const {
  return loader_.ready() > 0 && link_room() > 0 && session_.room() > 0 &&
         rate_.allows(clock_.now());
}

RINGFEED_INLINE_CALLS std::size_t Pipeline::fill(std::size_t max_articles) {
  std::size_t taken = 0;
  while (taken < max_articles && bottleneck() == Bottleneck::nothing && queue_.has_next()) {
    // Articles are taken in groups, so that those which need no CHECK are read together.
    const std::size_t group_end =
        taken + std::min({max_articles - taken, max_in_progress() - size(),
                          session_.room() - loader_.cold(), kMaxReadsAtOnce});
    const std::size_t max_ready = articles_that_fit();
    while (taken < group_end && loader_.ready() < max_ready && !held_for_order_) {
      const std::optional<Delivery> delivery = queue_.take();
      if (!delivery) break;
      if (delivery->is_guarded && is_streaming() && needs_ihave()) {
        // A CHECK would reserve the article, and innd would then defer its IHAVE.
        queue_.outcomes().on_interrupted(*delivery);
        break;
      }
      add(*delivery);
      ++taken;
    }
    send_ready();
  }
  if (size() >= window_.size()) round_timer_.record_window_full();
  return taken;
}

void Pipeline::take_suspect() {
  RINGFEED_ASSERT(size() == 0);
  const std::optional<Delivery> delivery = queue_.take_suspect();
  if (!delivery) return;
  holds_suspect_ = true;
  add(*delivery);
  send_ready();
}

void Pipeline::add(const Delivery& delivery) {
  const Steps steps{
      .needs_routing = routes_every_article_ || delivery.item.entry().unrouted,
      .needs_check = is_streaming() && (delivery.is_repeat || !policy_.skips_check())};
  const Tag tag = offers_.add(delivery);
  offers_[tag].needs_routing = steps.needs_routing;
  offers_[tag].needs_check = steps.needs_check;

  if (settings_.backlog_feed_first && steps != last_steps_) {
    RINGFEED_ASSERT(!held_for_order_);
    last_steps_ = steps;
    held_for_order_ = tag;
  } else {
    start(tag);
  }
}

void Pipeline::start(Tag tag) {
  if (!offers_[tag].needs_check) {
    load_to_send(tag);
  } else if (offers_[tag].needs_routing) {
    loader_.add(tag);
  } else {
    send_check(tag);
  }
}

void Pipeline::load_to_send(Tag tag) {
  // A batch is answered as a whole, so it must not wait for answers.
  if (offers_[tag].delivery.is_guarded && mode_ != nntp::Mode::batch) {
    parked_.push_back(tag);
  } else {
    loader_.add(tag);
  }
}

void Pipeline::release_parked() {
  const RejectionGuard& guard = queue_.guard();
  const bool must_give_back = guard.is_holding() || (is_streaming() && guard.wants_ihave() &&
                                                     policy_.inquiry().is_possible(clock_.now()));
  while (!parked_.empty() && (must_give_back || in_transfer_ < guard.max_in_transfer())) {
    const Tag tag = parked_.pop_front();
    Offer& offer = offers_[tag];
    if (must_give_back) {
      if (offer.was_wanted) record_reservation(offer, clock_.now());
      queue_.outcomes().on_interrupted(remove(tag));
    } else {
      offer.is_in_transfer = true;
      ++in_transfer_;
      loader_.add(tag);
    }
  }
}

// Whether an offer is held for the sake of order, and all the others have been sent.
bool Pipeline::can_start_held_offer() const {
  return held_for_order_ && size() == unanswered_articles_ + 1;
}

void Pipeline::announce_reads() {
  if (can_send()) loader_.announce(std::min(session_.room(), articles_that_fit()));
}

void Pipeline::send_ready() {
  if (can_start_held_offer()) {
    start(*held_for_order_);
    held_for_order_.reset();
  }
  if (!parked_.empty()) release_parked();
  while (can_send()) {
    if (loader_.should_yield()) {
      wake_();
      break;
    }
    // The budget only guards against unusually large articles. It is generous because padding in
    // the spool counts against it too.
    loader_.load(std::min(session_.room(), articles_that_fit()), {2 * link_room()});
  }
  round_timer_.record_waiting_for_link(loader_.ready() > 0, clock_.now());
  if (loader_.has_unread() && (!memory::is_short() || link_room() > 0)) {
    loader_.start_disk_read({2 * limits_.resources().unsent.bytes});
  }
  const bool can_release = !parked_.empty() && in_transfer_ < queue_.guard().max_in_transfer();
  if (can_start_held_offer() || can_release) wake_();
  start_or_end_inquiry();
}

bool Pipeline::needs_ihave() const {
  const ReasonInquiry& inquiry = policy_.inquiry();
  return inquiry.is_due(clock_.now()) ||
         (queue_.guard().wants_ihave() && inquiry.is_possible(clock_.now()));
}

void Pipeline::start_or_end_inquiry() {
  must_drain_ = mode_ == nntp::Mode::streaming && needs_ihave() != is_inquiring_;
  if (!must_drain_ || size() > 0) return;
  must_drain_ = false;
  is_inquiring_ = !is_inquiring_;
  session_.use_ihave(is_inquiring_);
}

void Pipeline::on_loaded(Tag tag, SharedBytes article,
                         std::shared_ptr<const spool::LongBody> rest) {
  Offer& offer = offers_[tag];
  if (offer.needs_routing) {
    offer.needs_routing = false;
    const bool is_unrouted = offer.delivery.item.entry().unrouted;
    const route::DropReason reason = route::reason_to_drop(
        settings_, article.view(), is_unrouted ? route::RoutedBy::feeder : route::RoutedBy::line,
        {rest ? rest->size() : 0});
    if (reason) {
      queue_.outcomes().on_unwanted(remove(tag), *reason);
      return;
    }
  }
  if (offer.needs_check) {
    // The article is loaded again if the peer wants it.
    send_check(tag);
  } else {
    send_article(tag, std::move(article), std::move(rest));
  }
}

// The other peers load many articles that they are never sent, for which new pages would be wasted.
bool Pipeline::can_splice() const {
  return settings_.zero_copy && is_streaming() && !routes_every_article_ &&
         !settings_.link.headers_only && link_.can_splice();
}

// For one peer alone, new pages cost about what the copy does. They cost less only while a backlog
// drains, when the kernel clears pages that are still in the processor's cache.
bool Pipeline::wants_new_pages(const queue::Item& item) const {
  return can_splice() && (item.entry().shared || queue_.size() >= kLongBacklog);
}

void Pipeline::on_failed_read(Tag tag, const spool::Read& read) {
  if (read.status == spool::ReadStatus::failed && offers_[tag].was_wanted) {
    record_reservation(offers_[tag], clock_.now());
  }
  queue_.outcomes().on_failed_read(remove(tag), read);
}

void Pipeline::send_check(Tag tag) {
  Offer& offer = offers_[tag];
  const std::string_view id = offer.delivery.item.entry().message_id;
  offer.needs_check = false;
  offer.sent_bytes = 0;
  record_command(tag, OfferState::checked, id.size());
  session_.ask(tag, id);
}

void Pipeline::send_article(Tag tag, SharedBytes article,
                            std::shared_ptr<const spool::LongBody> rest) {
  Offer& offer = offers_[tag];
  const std::string_view id = offer.delivery.item.entry().message_id;
  const auto size = [&] { return article.size() + (rest ? rest->size() : 0); };
  estimates_.record_size(size());
  if (size() >= kMinSplicedBytes) choose_splicing(offer, article);
  if (settings_.link.headers_only) {
    article = spool::headers_only(article, size() - article.size());
    if (!spool::is_control_message(article.view())) rest.reset();
  }
  offer.sent_bytes = size();
  ++unanswered_articles_;
  unanswered_bytes_ += offer.sent_bytes;
  record_command(tag, OfferState::sent, id.size() + size());
  if (mode_ == nntp::Mode::batch && session_.held() == 0) batch_timer_.start_batch(clock_.now());
  session_.send(tag, id, std::move(article), std::move(rest));
}

// For a large article that is about to be sent.
void Pipeline::choose_splicing(Offer& offer, const SharedBytes& article) {
  is_zero_copy_ = article.is_in_new_pages() && can_splice();
  link_.outbox().allow_splicing(is_zero_copy_);
  if (!is_zero_copy_) return;
  ++queue_.stats().counters().zero_copy;
  offer.article = article;
}

void Pipeline::record_command(Tag tag, OfferState state, std::size_t bytes) {
  const Instant now = clock_.now();
  offers_.advance(tag, state);
  rate_.charge(bytes + kCommandOverhead, now);
  if (unanswered_ == 0) last_activity_ = now;
  ++unanswered_;
  // An article that the peer asked for was counted as offered at its CHECK.
  if (offers_[tag].was_wanted) return;
  ++counters_.offered;
  ++queue_.stats().counters().offered;
  round_timer_.record_offer(tag, now);
}

RINGFEED_INLINE_CALLS void Pipeline::on_answer(const nntp::Answer& answer) {
  const Instant now = clock_.now();
  const nntp::Meaning meaning = answer.meaning;
  Offer& offer = offers_[answer.tag];
  const bool answers_article = offer.state == OfferState::sent;
  RINGFEED_ASSERT(answers_article || offer.state == OfferState::checked);
  --unanswered_;
  if (answers_article) {
    --unanswered_articles_;
    unanswered_bytes_ -= offer.sent_bytes;
    offer.article = {};
  }
  last_activity_ = now;

  batch_timer_.record_answer(now);
  round_timer_.record_answer();
  if (round_timer_.is_timing(answer.tag)) {
    const auto round = round_timer_.finish(now, limits_.busy_time(), estimates_.typical_article());
    // More offers could end the connection before the first has shown that the peer works.
    if (!queue_.detector().needs_other_article()) window_.finish(round);
  }
  policy_.score(meaning,
                {.is_streaming = is_streaming(),
                 .is_first_answer = !offer.was_wanted,
                 .answers_article = answers_article},
                now);

  if (meaning == nntp::Action::wanted) {
    offer.state = OfferState::unsent;
    offer.was_wanted = true;
    load_to_send(answer.tag);
    return;
  }
  if (is_inquiring_ && meaning.is_error()) {
    // The fault is in our choice of command, and not in the article or the peer.
    policy_.inquiry().give_up(now);
    record_reservation(offer, now);
    offer.delivery.is_repeat = true;
    queue_.outcomes().on_interrupted(remove(answer.tag));
    return;
  }
  if (answers_article) score_rejection(answer, offer.delivery);
  if (meaning.action() == nntp::Action::conclude) {
    drew_error_ = false;
  } else {
    if (meaning.is_error()) drew_error_ = true;
    if (answers_article) record_reservation(offer, now);
  }
  const ByteSize sent{offer.sent_bytes};
  const auto outcome = queue_.outcomes().on_answer(remove(answer.tag), answer, sent);
  if (outcome) {
    counters_.add(*outcome);
    counters_.add_bytes(*outcome, sent);
  }
}

void Pipeline::score_rejection(const nntp::Answer& answer, const Delivery& delivery) {
  const bool is_rejection = answer.meaning == Outcome::rejected;
  RejectionGuard& guard = queue_.guard();
  if (delivery.is_guarded && is_rejection) {
    guard.record_rejected(delivery.item.entry().message_id, answer.reply);
  } else if (delivery.is_guarded && answer.meaning == Outcome::accepted) {
    guard.record_accepted();
  } else if (is_inquiring_ && (!delivery.is_guarded || answer.meaning == Outcome::refused)) {
    guard.record_fruitless_ihave();
  }
  if (is_inquiring_) {
    policy_.inquiry().record_answer(is_rejection, clock_.now());
  } else {
    policy_.inquiry().score_transfer(is_rejection && !gives_reason(answer.reply),
                                     delivery.is_guarded);
  }
}

const Delivery& Pipeline::remove(Tag tag) {
  holds_suspect_ = false;
  if (offers_[tag].is_in_transfer) --in_transfer_;
  return offers_.remove(tag);
}

// The peer may hold the article for reservation-time from `since`. An rnews batch does not name its
// articles in advance, so the peer reserves nothing for it.
void Pipeline::record_reservation(const Offer& unfinished, Instant since) {
  const bool may_reserve =
      mode_ != nntp::Mode::batch || settings_.link.transport == config::Transport::nntp_v2;
  if (may_reserve && settings_.reservation_time > 0s) {
    queue_.outcomes().record_reservation(unfinished.delivery, since + settings_.reservation_time);
  }
}

Instant Pipeline::step(bool hurry) {
  bodies_.step();
  if (session_.held() == 0) return kNever;
  const Instant now = clock_.now();
  const bool is_complete =
      hurry || holds_suspect_ || session_.room() == 0 || has_filled_batch_share();
  const Instant due = batch_timer_.due(settings_.link.transport, is_complete, now);
  if (due > now) return due;
  last_activity_ = now;
  round_timer_.restart(now);
  session_.end_batch();
  return kNever;
}

void Pipeline::abandon() { give_all_back(std::nullopt, {}); }

bool Pipeline::fail(FailureKind kind, std::string_view reason) {
  RINGFEED_ASSERT(has_unanswered());
  if (is_inquiring_) policy_.inquiry().give_up(clock_.now());
  return give_all_back(kind, reason);
}

// For a connection that is ending. A peer that fell silent in the middle of an article may never
// see the connection close, and its reservations then start to run out much later.
Instant Pipeline::start_of_reservations() const {
  const Instant now = clock_.now();
  const Seconds timeout = settings_.response_timeout;
  const bool fell_silent =
      unanswered_articles_ > 0 && timeout > 0s && now >= last_activity_ + timeout;
  if (!fell_silent) return now;
  // record_reservation() adds one more reservation-time.
  return std::max(now, last_activity_ + (kUnseenCloseFactor - 1) * settings_.reservation_time);
}

bool Pipeline::give_all_back(std::optional<FailureKind> failure, std::string_view reason) {
  OutcomePolicy& outcomes = queue_.outcomes();
  const Instant reserved_since = start_of_reservations();
  bool back_off = false;
  for (Offer& offer : offers_.remove_all()) {
    const bool awaits_answer = offer.state != OfferState::unsent;
    if (awaits_answer || offer.was_wanted) {
      ++queue_.stats().counters().requeued;
      offer.delivery.is_repeat = true;
      record_reservation(offer, reserved_since);
    }
    if (failure && awaits_answer) {
      back_off = outcomes.on_failure(offer.delivery, *failure, reason);
      failure.reset();
    } else {
      outcomes.on_interrupted(offer.delivery);
    }
  }
  loader_.clear();
  parked_ = {};
  in_transfer_ = 0;
  held_for_order_.reset();
  unanswered_articles_ = 0;
  unanswered_bytes_ = 0;
  return back_off;
}

}  // namespace ringfeed::peer
