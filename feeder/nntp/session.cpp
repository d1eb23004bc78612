// Sorts the peer's lines into replies, multi-line blocks and remarks, and passes them to the
// current phase.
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
  void start() override { io_.say("QUIT"); }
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
    // After a 382 the loop stops, and drops any further bytes. They came without encryption, and
    // must not be taken for replies that came with it.
    while (io_.expecting() == Expecting::replies || io_.expecting() == Expecting::block) {
      const LineReader::LineStatus status = lines_.next(bytes, line);
      if (status == LineReader::LineStatus::incomplete) return;
      if (status == LineReader::LineStatus::too_long) {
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

  std::optional<OptionalCommand> doubtful_command() const override {
    return doubtful_ ? doubtful_ : as_optional(phase_->awaited());
  }

  std::optional<FatalReply> fatal_reply() const override { return io_.fatal_reply(); }
  bool is_login_forbidden() const override { return io_.is_login_forbidden(); }

  Mode mode() const override { return io_.mode(); }

  void use_ihave(bool is_wanted) override {
    RINGFEED_ASSERT(mode() == Mode::streaming);
    if (ended() || phase_->awaited() == Command::quit) return;
    RINGFEED_ASSERT(phase_->awaited() == Command::nothing);
    // The new phase is not started, since that would report on_ready() again.
    phase_ = is_wanted ? make_ihave(io_) : make_streaming(io_);
  }

  std::size_t room() const override { return ended() ? 0 : phase_->room(); }

  void ask(Tag tag, std::string_view message_id) override {
    RINGFEED_ASSERT(mode() == Mode::streaming);
    if (!ended()) phase_->ask(tag, message_id);
  }

  void send(Tag tag, std::string_view message_id, SharedBytes article,
            std::shared_ptr<const spool::LongBody> rest) override {
    if (!ended()) phase_->send({tag, message_id, std::move(article), std::move(rest)});
  }

  Output& output() override { return io_.output(); }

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

  // A phase may name its successor as soon as it starts, so this can take several steps.
  void change_phase() {
    while (io_.successor()) {
      phase_ = std::move(io_.successor());
      phase_->start();
    }
  }

  void on_line(std::string_view line) {
    io_.show_reply(line);
    reply_size_ += line.size() + 2;
    if (reply_size_ > kBlockLimit) return give_up("a reply longer than the limit of 1 MiB");
    const Reply reply = parse_reply(line);
    const bool is_continuation = continues_last(reply);
    record_continuation(reply, is_continuation);
    if (is_continuation) return phase_->on_skipped();
    if (io_.expecting() == Expecting::block) return on_block_line(line);
    if (reply.line.empty()) return;
    if (reply.code < 200 && meaning_of(phase_->awaited(), reply.code) == Action::ignore) {
      return phase_->on_skipped();
    }
    if (io_.settings().transport == config::Transport::nntp_v2) return join(reply);
    if (reply.dashed && dash_continues_) continued_code_ = reply.code;
    deliver(reply);
  }

  // Some servers write "200-text" to say that more lines of the same reply follow. Others use the
  // hyphen in place of a space, and send no more. We cannot wait to find out which, so we act on
  // the first line at once. The next line is skipped as a continuation if it has the same code and
  // does not name an article that awaits its answer.
  bool continues_last(const Reply& reply) const {
    return continued_code_ != kNoCode && reply.code == continued_code_ &&
           !phase_->is_unanswered(reply.message_id());
  }

  // Once a hyphen has been followed by a new reply, we know that this server uses it as a space.
  void record_continuation(const Reply& reply, bool is_continuation) {
    if (continued_code_ != kNoCode && !is_continuation) dash_continues_ = false;
    continued_code_ = is_continuation && reply.dashed ? reply.code : kNoCode;
  }

  // In the 1992 draft a hyphen always continues the reply, and the part that we need may be on any
  // of its lines. So they are joined into one.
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
    if (doubtful_ || !io_.is_ready()) update_doubtful(reply);
    phase_->on_reply(reply);
  }

  // Some servers decline a command that they do not know, and only then hang up or send nonsense.
  // So a declined command stays doubtful until a later reply is valid.
  void update_doubtful(const Reply& reply) {
    const Command command = phase_->awaited();
    const Meaning meaning = meaning_of(command, reply.code);
    const bool is_valid =
        command != Command::nothing && reply.code != 400 && meaning != Action::unexpected;
    if (is_valid) doubtful_.reset();
    if (!doubtful_ && (meaning != Action::proceed || command == Command::compress)) {
      doubtful_ = as_optional(command);
    }
  }

  // Ends the session. The phase is first given a reply with no code, so that the offer which drew
  // the bad input gets an error.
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
  std::optional<OptionalCommand> doubtful_;
  int continued_code_ = kNoCode;  // of the last line, if it had a hyphen
  bool dash_continues_ = true;    // until this peer shows otherwise
};

}  // namespace

std::unique_ptr<Session> Session::create(const config::LinkSettings& settings, Outbox& outbox,
                                         SessionEvents& events, const OptionalCommands& omitted) {
  return std::make_unique<PhasedSession>(settings, outbox, events, omitted);
}

}  // namespace ringfeed::nntp
