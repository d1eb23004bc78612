// The articles in progress on one connection, from the schedule to the final answer:
//
//   taken -> [CHECK -> wanted] -> ready -> read from memory -> sent -> answered
//                                   ^            |
//                                   +--- cold <--+  read from disk, in the background
//
// A checked article is sent a round trip later than one that needs no CHECK, and one that must be
// read first for the peer's choice is checked later. So in a feed that must stay in order, an
// article that takes another path than those before it waits until they have all been sent.
#pragma once

#include <optional>
#include <vector>

#include "feeder/nntp/session.h"
#include "feeder/peer/feed.h"
#include "feeder/peer/policy/window.h"

namespace ringfeed::peer {

class Pipeline {
 public:
  // What keeps it from taking another article.
  enum class Bottleneck { nothing, window, link, rate, disk, protocol, suspect, order };

  Pipeline(Feed& feed, net::Link& link, nntp::Session& session, const Window& window);

  void configure();

  // Tells Articles what send_ready() is about to read.
  void announce_reads();

  // Sends the articles that the peer has asked for, as far as the link takes them.
  void send_ready();

  // Takes up to `most` articles from the schedule, and returns how many.
  std::size_t fill(std::size_t most);
  void take_suspect();

  // Ends the batch when it is time, or at once if `hurry`. Returns when to call again.
  Instant step(bool hurry);

  void on_answer(const nntp::Answer& answer);

  // Gives every article back. With a fault, the one next to be answered takes the blame, and
  // the result is whether the peer should be left to rest.
  bool abandon(std::optional<FailureKind> fault, std::string_view reason);

  Bottleneck hold() const;
  std::size_t size() const { return in_progress_; }
  bool has_unanswered() const { return unanswered_ > session_.held(); }
  // The latest answer, or the moment since which the peer has owed one, whichever is later.
  Instant last_activity() const { return last_activity_; }
  const Window& window() const { return window_; }
  const Counters& counters() const { return counters_; }

  // The peer has answered with errors, and nothing else is going to tell whether it works.
  bool draws_only_errors() const { return drew_error_ && feed_.schedule.blame().suspects_peer(); }

 private:
  enum class Stage : std::uint8_t { free, unsent, asked, sent };
  struct Path {
    bool needs_choice = false;
    bool needs_check = false;
    bool operator==(const Path&) const = default;
  };
  struct Offer {
    Delivery task;
    SharedBytes article;  // only between a read from disk and the send
    std::uint64_t order = 0;
    std::uint32_t size = 0;
    Stage stage = Stage::free;
    bool needs_choice = false;
    bool needs_check = false;
    bool was_wanted = false;
  };

  Offer& offer(nntp::Tag tag) { return offers_[static_cast<std::size_t>(tag)]; }
  nntp::Tag free_tag();
  std::size_t width() const;
  void start(const Delivery& task);
  void set_out(nntp::Tag tag);
  Delivery release(nntp::Tag tag);
  void ask(nntp::Tag tag);
  void send(nntp::Tag tag, SharedBytes article);
  void note_command(nntp::Tag tag, Stage stage);
  void conclude(const nntp::Answer& answer, Outcome outcome);
  void note_reservation(const Offer& unfinished, Instant since);
  void score(const Offer& answered, nntp::Verdict verdict);
  void finish_round();

  std::size_t link_room() const;
  std::size_t articles_that_fit() const;
  bool should_yield();
  bool is_likely_cold(const Offer& next) const;
  void read_ready();
  void read_cold();
  void take_failed_read(nntp::Tag tag, const spool::Read& read);

  Feed& feed_;
  net::Link& link_;
  nntp::Session& session_;
  const bool is_streaming_;
  bool narrows_ = false;  // the settings need a look at every article

  std::vector<Offer> offers_;  // by tag
  std::size_t in_progress_ = 0;
  std::size_t next_tag_ = 0;
  RingQueue<nntp::Tag> ready_;
  RingQueue<nntp::Tag> cold_;
  Path last_path_;
  std::optional<nntp::Tag> waiting_for_order_;
  std::size_t bodies_unanswered_ = 0;
  std::vector<queue::Item> items_;        // scratch
  std::shared_ptr<Pipeline*> disk_read_;  // while one is under way; it holds a weak pointer
  std::size_t unanswered_ = 0;
  std::uint64_t commands_ = 0;
  bool isolating_ = false;
  bool drew_error_ = false;
  Instant last_activity_;

  Window window_;
  Window::Round round_;
  std::optional<nntp::Tag> timed_;
  Instant timed_since_{};
  Instant blocked_since_ = kNever;

  Instant batch_started_{};
  Instant last_answer_;

  Counters counters_;
};

}  // namespace ringfeed::peer
