// The first phase of a session: from the greeting, through TLS, login and compression, to the
// choice of a way to offer articles. It sends one command at a time.
#include "feeder/nntp/session_io.h"

#include <algorithm>
#include <array>

namespace ringfeed::nntp {
namespace {

using config::Transport;

class Handshake final : public Phase {
 public:
  enum class Step {
    greeting,
    plaintext_capabilities,
    starttls,
    v2,
    capabilities,
    login,
    login_capabilities,
    compress,
    headfeed,
    stream,
    offers
  };

  // The order of the steps. One that does not apply is left out, and the last always applies.
  static constexpr std::array kSteps{Step::greeting,
                                     Step::plaintext_capabilities,
                                     Step::starttls,
                                     Step::v2,
                                     Step::capabilities,
                                     Step::login,
                                     Step::login_capabilities,
                                     Step::compress,
                                     Step::headfeed,
                                     Step::stream,
                                     Step::offers};

  Handshake(SessionIo& io, Step first)
      : io_(io),
        settings_(io.settings()),
        next_(std::ranges::find(kSteps, first) - kSteps.begin()) {}

  void start() override { advance(); }
  Command awaited() const override { return awaited_; }

  void on_reply(const Reply& reply) override {
    const Meaning meaning = meaning_of(awaited_, reply.code);
    if (meaning.ends_session()) return io_.fail(awaited_, meaning, reply);
    if (meaning == Action::proceed) return proceed(reply);
    if (meaning == Action::logged_in) {
      logged_in_ = true;
      io_.record_login();
    }
    advance();
  }

  void on_block(std::string_view lines) override {
    io_.record_capabilities(lines);
    advance();
  }

 private:
  void proceed(const Reply& reply) {
    switch (awaited_) {
      case Command::capabilities:
        return io_.read_block();
      case Command::starttls:
        return io_.start_tls();
      case Command::compress:
        return io_.read_deflated();
      case Command::authinfo_user:
        return give_password();
      case Command::greeting:
        io_.record_greeting(reply);
        break;
      case Command::mode_stream:
        streams_ = true;
        break;
      default:
        break;
    }
    advance();
  }

  void advance() {
    while (!applies(kSteps.at(next_))) ++next_;
    const Step step = kSteps.at(next_);
    ++next_;
    take(step);
  }

  bool applies(Step step) const {
    if (step == Step::greeting || step == Step::offers) return true;
    if (settings_.transport == Transport::rnews) return false;
    const bool uses_starttls = settings_.tls == config::Tls::starttls;
    const bool may_ask_capabilities = io_.may_send(OptionalCommand::capabilities);
    switch (step) {
      case Step::plaintext_capabilities:
        return uses_starttls && may_ask_capabilities;
      case Step::starttls:
        return uses_starttls;
      case Step::v2:
        return settings_.transport == Transport::nntp_v2 && io_.may_send(OptionalCommand::version);
      case Step::capabilities:
        return may_ask_capabilities;
      case Step::login:
        return !settings_.username.empty() && !io_.is_login_forbidden();
      case Step::login_capabilities:
        return logged_in_ && may_ask_capabilities;
      case Step::compress:
        return settings_.compress && io_.advertises("COMPRESS", "DEFLATE") &&
               io_.may_send(OptionalCommand::compress);
      case Step::headfeed:
        return settings_.headers_only;
      case Step::stream:
        return may_stream() && !io_.advertises("STREAMING") &&
               io_.may_send(OptionalCommand::mode_stream);
      default:
        return true;
    }
  }

  void take(Step step) {
    switch (step) {
      case Step::greeting:
        awaited_ = Command::greeting;
        return;
      case Step::plaintext_capabilities:
      case Step::capabilities:
      case Step::login_capabilities:
        return say(Command::capabilities);
      // STARTTLS is tried even if the peer does not list it, so that the peer's own refusal reaches
      // the log.
      case Step::starttls:
        return say(Command::starttls);
      case Step::v2:
        return io_.switch_to(make_v2(io_));
      case Step::login:
        return give_username();
      case Step::compress:
        return say(Command::compress);
      case Step::headfeed:
        return say(Command::mode_headfeed);
      case Step::stream:
        return say(Command::mode_stream);
      case Step::offers:
        return io_.switch_to(way_to_offer());
    }
  }

  void give_username() {
    if (io_.check_credentials()) say(Command::authinfo_user, settings_.username);
  }

  void give_password() {
    if (settings_.password.empty()) return io_.end("the peer wants a password; none is set");
    awaited_ = Command::authinfo_pass;
    io_.say_password(name_of(awaited_));
  }

  void say(Command command, std::string_view argument = {}) {
    awaited_ = command;
    io_.say(name_of(command), argument.empty() ? "" : " ", argument);
  }

  bool may_stream() const { return settings_.transport == Transport::nntp && settings_.streaming; }

  std::unique_ptr<Phase> way_to_offer() {
    if (settings_.transport == Transport::xbatch || settings_.transport == Transport::rnews) {
      return make_xbatch(io_);
    }
    if (may_stream() && (streams_ || io_.advertises("STREAMING"))) {
      return make_streaming(io_);
    }
    return make_ihave(io_);
  }

  SessionIo& io_;
  const config::LinkSettings& settings_;
  std::size_t next_;  // an index into kSteps
  Command awaited_ = Command::nothing;
  bool logged_in_ = false;
  bool streams_ = false;
};

}  // namespace

std::unique_ptr<Phase> make_handshake(SessionIo& io) {
  return std::make_unique<Handshake>(io, Handshake::Step::greeting);
}

std::unique_ptr<Phase> make_handshake_without_v2(SessionIo& io) {
  return std::make_unique<Handshake>(io, Handshake::Step::capabilities);
}

}  // namespace ringfeed::nntp
