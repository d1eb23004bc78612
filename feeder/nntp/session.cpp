// Sorts the peer's lines into replies, blocks and noise, and passes them to the present stage.
#include "feeder/nntp/session.h"

#include "common/result.h"
#include "feeder/nntp/session_io.h"

namespace ringfeed::nntp {
namespace {

using Expecting = SessionIo::Expecting;

std::optional<OptionalCommand> as_optional(Command command) {
  switch (command) {
    case Command::capabilities:
      return OptionalCommand::capabilities;
    case Command::compress:
      return OptionalCommand::compress;
    case Command::mode_stream:
      return OptionalCommand::mode_stream;
    case Command::version:
    case Command::option:
      return OptionalCommand::version;
    default:
      return std::nullopt;
  }
}

class Quitting final : public Phase {
 public:
  explicit Quitting(SessionIo& io) : io_(io) {}
  void start() override { io_.say({"QUIT"}); }
  Command awaited() const override { return Command::quit; }
  void on_reply(const Reply& /*reply*/) override { io_.end({}); }

 private:
  SessionIo& io_;
};

class PhasedSession final : public Session {
 public:
  PhasedSession(const config::LinkSettings& settings, Outbox& outbox, SessionEvents& events,
                const OptionalCommands& omitted)
      : io_(settings, outbox, events, omitted), phase_(make_handshake(io_)) {
    phase_->start();
  }

  void receive(std::string_view bytes) override {
    std::string_view line;
    // Whatever follows a 382 came in the clear, and is dropped here.
    while (io_.expecting() == Expecting::replies || io_.expecting() == Expecting::block) {
      const LineReader::Status status = lines_.next(bytes, line);
      if (status == LineReader::Status::incomplete) return;
      if (status == LineReader::Status::too_long) {
        return give_up("a line longer than the limit of 4 KiB");
      }
      on_line(line);
      if (io_.expecting() == Expecting::deflated) {
        continued_code_ = kNoCode;
        io_.start_deflate(std::exchange(bytes, {}));
        phase_->start();
      }
      change_phase();
    }
  }

  void secured() override {
    if (io_.expecting() != Expecting::tls_handshake) return;
    continued_code_ = kNoCode;
    io_.read_replies();
    phase_->start();
    change_phase();
  }

  std::optional<OptionalCommand> suspect_command() const override {
    return suspect_ ? suspect_ : as_optional(phase_->awaited());
  }

  Mode mode() const override { return io_.mode(); }
  std::size_t room() const override { return ended() ? 0 : phase_->room(); }

  void ask(Tag tag, std::string_view message_id) override {
    RINGFEED_ASSERT(mode() == Mode::streaming);
    if (!ended()) phase_->ask(tag, message_id);
  }

  void send(Tag tag, std::string_view message_id, SharedBytes article) override {
    if (!ended()) phase_->send({tag, message_id, std::move(article)});
  }

  void end_batch() override {
    if (!ended() && held() > 0) phase_->end_batch();
  }

  std::size_t held() const override { return phase_->held(); }

  std::uint64_t bytes_before_reply() const override {
    return phase_->end_of_oldest_command().value_or(io_.bytes_written());
  }

  void quit() override {
    if (ended() || phase_->awaited() == Command::quit) return;
    io_.switch_to(std::make_unique<Quitting>(io_));
    change_phase();
  }

 private:
  bool ended() const { return io_.expecting() == Expecting::ended; }

  void change_phase() {
    if (!io_.successor()) return;
    phase_ = std::move(io_.successor());
    phase_->start();
  }

  void on_line(std::string_view line) {
    reply_size_ += line.size() + 2;
    if (reply_size_ > kBlockLimit) return give_up("a reply longer than the limit of 1 MiB");
    const Reply reply = parse_reply(line);
    if (continues_last(reply)) return phase_->on_skipped();
    if (io_.expecting() == Expecting::block) return on_block_line(line);
    if (reply.line.empty()) return;
    if (reply.code < 200 && outcome_of(phase_->awaited(), reply.code) == Outcome::remark) {
      return phase_->on_skipped();
    }
    if (io_.settings().transport == config::Transport::nntp_v2) return join(reply);
    if (reply.dashed && dash_continues_) continued_code_ = reply.code;
    deliver(reply);
  }

  // Outside the 1992 draft, a hyphen after the code promises more lines from some peers and is a
  // mere separator from others. So we act on the first line, and pass over the rest if it comes.
  bool continues_last(const Reply& reply) {
    if (continued_code_ == kNoCode) return false;
    const bool continues = reply.code == std::exchange(continued_code_, kNoCode) &&
                           !phase_->is_unanswered(reply.message_id());
    if (!continues) dash_continues_ = false;
    if (continues && reply.dashed) continued_code_ = reply.code;
    return continues;
  }

  // In the draft a hyphen always continues the reply, and any of its lines may hold the news.
  void join(const Reply& reply) {
    if (joined_.empty() && !reply.dashed) return deliver(reply);
    if (!joined_.empty() && parse_reply(joined_).code != reply.code) {
      return give_up("a continued reply that changes its code");
    }
    if (joined_.empty()) joined_ = reply.line.substr(0, 3);
    joined_.append(" ").append(reply.text);
    if (!reply.dashed) deliver(parse_reply(std::exchange(joined_, {})));
  }

  void on_block_line(std::string_view line) {
    if (line != ".") {
      block_.append(line.substr(line.starts_with('.') ? 1 : 0)).push_back('\n');
      return;
    }
    reply_size_ = 0;
    io_.read_replies();
    phase_->on_block(std::exchange(block_, {}));
  }

  void deliver(const Reply& reply) {
    reply_size_ = 0;
    if (suspect_ || !io_.is_ready()) update_suspect(reply);
    phase_->on_reply(reply);
  }

  // Some servers decline a command that they do not know, and only then hang up or babble.
  void update_suspect(const Reply& reply) {
    const Command command = phase_->awaited();
    const Outcome outcome = outcome_of(command, reply.code);
    const bool is_sound =
        command != Command::nothing && reply.code != 400 && outcome != Outcome::unfit;
    if (is_sound) suspect_.reset();
    if (!suspect_ && (outcome != Outcome::proceed || command == Command::compress)) {
      suspect_ = as_optional(command);
    }
  }

  // The stage takes this for a reply with no code, and so blames the offer that drew it.
  void give_up(std::string_view what) {
    if (io_.expecting() == Expecting::replies) phase_->on_reply({.line = what});
    io_.end("the peer sent " + std::string(what));
  }

  SessionIo io_;
  std::unique_ptr<Phase> phase_;
  LineReader lines_;
  std::size_t reply_size_ = 0;  // remarks and empty lines count too, or they could go on for ever
  std::string block_;
  std::string joined_;
  std::optional<OptionalCommand> suspect_;
  int continued_code_ = kNoCode;
  bool dash_continues_ = true;  // until this peer shows otherwise
};

}  // namespace

std::unique_ptr<Session> Session::create(const config::LinkSettings& settings, Outbox& outbox,
                                         SessionEvents& events, const OptionalCommands& omitted) {
  return std::make_unique<PhasedSession>(settings, outbox, events, omitted);
}

}  // namespace ringfeed::nntp
