// The input and output that the phases of one session share: commands to the peer, and events to
// the session's caller. All of the peer's text reaches the caller through this class, which hides
// the password in case the peer echoes it. It is private to this folder.
#pragma once

#include <algorithm>
#include <concepts>
#include <initializer_list>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "feeder/nntp/phase.h"

namespace ringfeed::nntp {

class SessionIo {
 public:
  // What the peer's next bytes are.
  enum class Expecting { replies, block, deflated, tls_handshake, ended };

  SessionIo(config::LinkSettings settings, Outbox& outbox, SessionEvents& events,
            OptionalCommands omitted)
      : settings_(std::move(settings)),
        omitted_(std::move(omitted)),
        output_(outbox),
        events_(events) {}

  const config::LinkSettings& settings() const { return settings_; }
  bool may_send(OptionalCommand command) const { return !omitted_.contains(command); }
  bool is_ready() const { return is_ready_; }
  Expecting expecting() const { return expecting_; }
  Mode mode() const { return mode_; }
  std::optional<FatalReply> fatal_reply() const { return fatal_reply_; }

  // Sends the parts as one line.
  template <class... Parts>
  void say(const Parts&... parts) {
    write_line(std::string_view(parts)...);
    if (events_.wants_line()) show_command({parts...});
  }
  // Sends `start`, a space and the password.
  void say_password(std::string_view start);
  void show_reply(std::string_view line) {
    if (events_.wants_line()) events_.on_line(Speaker::server, without_password(line));
  }
  void transmit(OutgoingArticle&& article);
  Output& output() { return output_; }
  std::uint64_t bytes_written() const { return output_.bytes_written(); }

  void read_replies() { expecting_ = Expecting::replies; }
  void read_block() { expecting_ = Expecting::block; }
  void read_deflated() { expecting_ = Expecting::deflated; }
  void start_tls();
  void start_deflate(std::string_view compressed);

  // `next` takes over once the present reply has been dealt with.
  void switch_to(std::unique_ptr<Phase> next) { successor_ = std::move(next); }
  std::unique_ptr<Phase>& successor() { return successor_; }

  void record_greeting(const Reply& reply);
  void record_capabilities(std::string_view lines) { capabilities_ = lines; }
  void record_login() { logged_in_ = true; }
  bool advertises(std::string_view label, std::string_view argument = {}) const;
  bool is_login_forbidden() const;  // as in Session

  void ready(Mode mode);

  // Passes the reply to the caller, if its meaning is one that answers an offer.
  void answer(Tag tag, Meaning meaning, const Reply& reply);

  // Tells the caller of this reply to a batch, and goes on.
  void report_failed_batch(const Reply& reply);

  // Ends the session because of this reply.
  void fail(Command command, Meaning meaning, const Reply& reply);
  void end(std::string_view reason);

  // If the user name or password cannot be sent, this ends the session and returns false.
  bool check_credentials();

 private:
  // It is inlined, so that a command's name is copied with no call.
  template <std::same_as<std::string_view>... Parts>
  [[gnu::always_inline]] void write_line(Parts... parts) {
    char* out = output_.end().reserve((parts.size() + ... + 2));
    ((out = std::copy(parts.begin(), parts.end(), out)), ...);
    out[0] = '\r';
    out[1] = '\n';
  }
  void show_command(std::initializer_list<std::string_view> parts);
  std::string describe(Command command, Meaning meaning, const Reply& reply);
  std::string_view without_password(std::string_view text) {
    return settings_.password.empty() ? text : censor_password(text);
  }
  std::string_view censor_password(std::string_view text);
  std::string_view likely_cause(Command command, int code) const;

  const config::LinkSettings settings_;
  const OptionalCommands omitted_;
  Output output_;
  SessionEvents& events_;
  std::unique_ptr<Phase> successor_;
  Expecting expecting_ = Expecting::replies;
  Mode mode_ = Mode::ihave;
  std::optional<FatalReply> fatal_reply_;
  std::string capabilities_;
  std::string censored_;
  bool is_ready_ = false;
  bool logged_in_ = false;
  bool is_nnrpd_ = false;
};

}  // namespace ringfeed::nntp
