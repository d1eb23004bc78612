// The phase that pipelines CHECK and TAKETHIS (RFC 4644).
//
// Replies should come in the order of the commands, and should name the message-id. Real servers
// break both rules, so a reply is matched by its message-id if it has one, and otherwise by its
// place. A wrong match would give one article another's outcome and so lose it. Where the match is
// in doubt, the session therefore ends, and the unanswered articles are offered again.
#include <limits>

#include "common/ring_queue.h"
#include "feeder/nntp/session_io.h"

namespace ringfeed::nntp {
namespace {

// A peer may forget one command and go on answering the others, so that response-timeout never
// expires. The session ends once this many later commands have been answered.
constexpr std::size_t kOvertakenLimit = 100'000;

class Streaming final : public Phase {
 public:
  explicit Streaming(SessionIo& io) : io_(io) {}

  void start() override { io_.ready(Mode::streaming); }
  std::size_t room() const override { return std::numeric_limits<std::size_t>::max(); }

  void ask(Tag tag, std::string_view message_id) override {
    io_.say("CHECK ", message_id);
    await(message_id, tag, Command::check);
  }

  // The whole body is queued here, so an early rejection cannot cut it short.
  void send(OutgoingArticle&& offer) override {
    io_.say("TAKETHIS ", offer.message_id);
    const Tag tag = offer.tag;
    const std::string_view message_id = offer.message_id;
    io_.transmit(std::move(offer));
    await(message_id, tag, Command::takethis);
  }

  Command awaited() const override {
    return unanswered_.empty() ? Command::nothing : unanswered_.front().command;
  }

  bool is_unanswered(std::string_view message_id) const override {
    for (std::size_t i = 0; i < unanswered_.size(); ++i) {
      if (unanswered_[i].message_id == message_id) return true;
    }
    return false;
  }

  std::optional<std::uint64_t> end_of_oldest_command() const override {
    if (unanswered_.empty()) return std::nullopt;
    return unanswered_.front().end;
  }

  void on_skipped() override { order_in_doubt_ = !unanswered_.empty(); }

  void on_reply(const Reply& reply) override {
    if (unanswered_.empty()) {
      return io_.fail(Command::nothing, meaning_of(Command::nothing, reply.code), reply);
    }
    const auto [index, meaning] = pair(reply);
    const Pending pending = take(index);
    io_.answer(pending.tag, meaning, reply);
    if (meaning.ends_session()) {
      io_.fail(pending.command, meaning, reply);
    } else if (overtaken_ > kOvertakenLimit) {
      io_.end("the peer has left a command unanswered while answering 100000 later ones");
    }
  }

 private:
  struct Pending {
    std::string_view message_id;
    std::uint64_t end = 0;
    Tag tag{};
    Command command{};
  };

  struct Pairing {
    std::size_t index;
    Meaning meaning;
  };

  void await(std::string_view message_id, Tag tag, Command command) {
    Pending& pending = unanswered_.push_back();
    pending.message_id = message_id;
    pending.end = io_.bytes_written();
    pending.tag = tag;
    pending.command = command;
  }

  // Finds the command that the reply answers. A reply that answers none counts as an error for the
  // oldest, so that an article which draws such a reply every time is in the end set aside.
  Pairing pair(const Reply& reply) const {
    const Pending& oldest = unanswered_.front();
    const Meaning in_order = meaning_of(oldest.command, reply.code);
    if (reply.text == oldest.message_id && in_order != Action::unexpected) return {0, in_order};
    if (in_order == Action::peer_failure) return {0, in_order};

    const std::string_view id = reply.message_id();
    if (id.empty()) {
      // After a skipped line or a reply out of order, the oldest command is only a guess.
      const bool is_guess = order_in_doubt_ && !in_order.is_error();
      return {0, is_guess && unanswered_.size() > 1 ? Action::unexpected : in_order};
    }
    std::size_t faulty = 0;
    for (std::size_t i = 0; i < unanswered_.size(); ++i) {
      if (unanswered_[i].message_id != id) continue;
      const Meaning meaning = meaning_of(unanswered_[i].command, reply.code);
      if (meaning != Action::unexpected) return {i, meaning};
      faulty = i;
    }
    // An error such as 503 has no argument, so what looked like a message-id was only text.
    return {faulty, faulty == 0 && in_order.is_error() ? in_order : Action::unexpected};
  }

  Pending take(std::size_t index) {
    order_in_doubt_ = index > 0;
    overtaken_ = index > 0 ? overtaken_ + 1 : 0;
    for (; index > 0; --index) std::swap(unanswered_[index], unanswered_[index - 1]);
    return unanswered_.pop_front();
  }

  SessionIo& io_;
  RingQueue<Pending> unanswered_;
  std::size_t overtaken_ = 0;  // replies since the oldest command's turn came
  bool order_in_doubt_ = false;
};

}  // namespace

std::unique_ptr<Phase> make_streaming(SessionIo& io) { return std::make_unique<Streaming>(io); }

}  // namespace ringfeed::nntp
