// Sorts the peer's lines into replies, blocks and noise, and passes them to the present stage.
#include "feeder/nntp/session.h"

#include "common/result.h"
#include "feeder/nntp/dialogue.h"

namespace ringfeed::nntp {
namespace {

using Input = Dialogue::Input;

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

class Quitting final : public Stage {
 public:
  explicit Quitting(Dialogue& dialogue) : dialogue_(dialogue) {}
  void start() override { dialogue_.say({"QUIT"}); }
  Command awaited() const override { return Command::quit; }
  void on_reply(const Reply& /*reply*/) override { dialogue_.end({}); }

 private:
  Dialogue& dialogue_;
};

class StagedSession final : public Session {
 public:
  StagedSession(const config::LinkSettings& settings, Outbox& outbox, SessionEvents& events,
                const OptionalCommands& omitted)
      : dialogue_(settings, outbox, events, omitted), stage_(make_handshake(dialogue_)) {
    stage_->start();
  }

  void receive(std::string_view bytes) override {
    std::string_view line;
    // Whatever follows a 382 came in the clear, and is dropped here.
    while (dialogue_.input() == Input::replies || dialogue_.input() == Input::block) {
      const LineReader::Status status = lines_.next(bytes, line);
      if (status == LineReader::Status::incomplete) return;
      if (status == LineReader::Status::too_long) {
        return give_up("a line longer than the limit of 4 KiB");
      }
      on_line(line);
      if (dialogue_.input() == Input::deflated) {
        continued_code_ = kNoCode;
        dialogue_.start_deflate(std::exchange(bytes, {}));
        stage_->start();
      }
      change_stage();
    }
  }

  void secured() override {
    if (dialogue_.input() != Input::tls_handshake) return;
    continued_code_ = kNoCode;
    dialogue_.read_replies();
    stage_->start();
    change_stage();
  }

  std::optional<OptionalCommand> suspect_command() const override {
    return suspect_ ? suspect_ : as_optional(stage_->awaited());
  }

  Mode mode() const override { return dialogue_.mode(); }
  std::size_t room() const override { return ended() ? 0 : stage_->room(); }

  void ask(Tag tag, std::string_view message_id) override {
    RINGFEED_ASSERT(mode() == Mode::streaming);
    if (!ended()) stage_->ask(tag, message_id);
  }

  void send(Tag tag, std::string_view message_id, SharedBytes article) override {
    if (!ended()) stage_->send({tag, message_id, std::move(article)});
  }

  void end_batch() override {
    if (!ended() && held() > 0) stage_->end_batch();
  }

  std::size_t held() const override { return stage_->held(); }

  std::uint64_t bytes_before_reply() const override {
    return stage_->end_of_oldest_command().value_or(dialogue_.bytes_written());
  }

  void quit() override {
    if (ended() || stage_->awaited() == Command::quit) return;
    dialogue_.hand_over(std::make_unique<Quitting>(dialogue_));
    change_stage();
  }

 private:
  bool ended() const { return dialogue_.input() == Input::ended; }

  void change_stage() {
    if (!dialogue_.successor()) return;
    stage_ = std::move(dialogue_.successor());
    stage_->start();
  }

  void on_line(std::string_view line) {
    reply_size_ += line.size() + 2;
    if (reply_size_ > kBlockLimit) return give_up("a reply longer than the limit of 1 MiB");
    const Reply reply = parse_reply(line);
    if (continues_last(reply)) return stage_->on_skipped();
    if (dialogue_.input() == Input::block) return on_block_line(line);
    if (reply.line.empty()) return;
    if (reply.code < 200 && outcome_of(stage_->awaited(), reply.code) == Outcome::remark) {
      return stage_->on_skipped();
    }
    if (dialogue_.settings().transport == config::Transport::nntp_v2) return join(reply);
    if (reply.dashed && dash_continues_) continued_code_ = reply.code;
    deliver(reply);
  }

  // Outside the 1992 draft, a hyphen after the code promises more lines from some peers and is a
  // mere separator from others. So we act on the first line, and pass over the rest if it comes.
  bool continues_last(const Reply& reply) {
    if (continued_code_ == kNoCode) return false;
    const bool continues = reply.code == std::exchange(continued_code_, kNoCode) &&
                           !stage_->is_unanswered(reply.message_id());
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
    dialogue_.read_replies();
    stage_->on_block(std::exchange(block_, {}));
  }

  void deliver(const Reply& reply) {
    reply_size_ = 0;
    if (suspect_ || !dialogue_.is_ready()) update_suspect(reply);
    stage_->on_reply(reply);
  }

  // Some servers decline a command that they do not know, and only then hang up or babble.
  void update_suspect(const Reply& reply) {
    const Command command = stage_->awaited();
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
    if (dialogue_.input() == Input::replies) stage_->on_reply({.line = what});
    dialogue_.end("the peer sent " + std::string(what));
  }

  Dialogue dialogue_;
  std::unique_ptr<Stage> stage_;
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
  return std::make_unique<StagedSession>(settings, outbox, events, omitted);
}

}  // namespace ringfeed::nntp
