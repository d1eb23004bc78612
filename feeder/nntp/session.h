// The client's side of NNTP on one connection. It has no socket and no clock: the caller passes in
// the peer's bytes, and the session calls back with events and leaves its own bytes in an outbox.
//
// A session goes through the handshake by itself, and then reports on_ready(). From then on the
// caller offers articles, each under a tag of its own choosing. Each call of ask() or send() gets
// one on_answer(), unless the session ends first. The caller need not know which commands carry an
// article: CHECK and TAKETHIS, IHAVE, or a batch.
//
// A session belongs to one thread, which is a sender thread or that of `ringfeedctl probe`.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

#include "common/outbox.h"
#include "feeder/config/settings.h"
#include "feeder/nntp/optional_command.h"
#include "feeder/nntp/output.h"
#include "feeder/nntp/reply_table.h"

namespace ringfeed::nntp {

// The caller's name for an offer.
enum class Tag : std::uint32_t {};

struct Answer {
  Tag tag;
  Meaning meaning;         // one for which answers_offer() is true
  std::string_view reply;  // the peer's line with any password hidden; valid during the call
};

enum class Mode { streaming, ihave, batch };
enum class Speaker { client, server };

// Events come only from within receive() and secured(), and must not call back into the session.
class SessionEvents {
 public:
  // Logged in and ready for offers. `capabilities` is the peer's list, a line each, if it gave one.
  virtual void on_ready(std::string_view capabilities) = 0;
  virtual void on_answer(const Answer& answer) = 0;
  // The session is over, and no offer that is still unanswered was the cause.
  // After quit(), `reason` is empty.
  virtual void on_ended(std::string_view reason) = 0;

  // A batch has failed, and the session goes on. `reason` is for the operator.
  virtual void on_batch_failed(std::string_view /*reason*/) {}

  // Each line that passes, apart from articles, goes to on_line() if wants_line() is true just
  // before. Passwords are hidden. These two also come from within the calls that send.
  virtual bool wants_line() { return false; }
  virtual void on_line(Speaker /*speaker*/, std::string_view /*line*/) {}

  // The link must start TLS. The session ignores input until secured() is called.
  virtual void on_start_tls() = 0;
  // The link must compress from now on. `compressed` holds the bytes that followed the reply which
  // turned compression on.
  virtual void on_start_deflate(std::string_view compressed) = 0;

 protected:
  ~SessionEvents() = default;
};

// The reply that made a session end.
struct FatalReply {
  Command command;
  int code;
  bool was_login_forbidden = false;
};

class Session {
 public:
  // Copies what it needs of `settings`. The session starts by waiting for the greeting, and never
  // sends the `omitted` commands.
  static std::unique_ptr<Session> create(const config::LinkSettings& settings, Outbox& outbox,
                                         SessionEvents& events,
                                         const OptionalCommands& omitted = {});
  virtual ~Session() = default;

  virtual void receive(std::string_view bytes) = 0;
  virtual void secured() = 0;

  // The optional command that may be the cause if the connection fails now: one that is unanswered,
  // or one that was declined or turned compression on, with no valid reply since.
  virtual std::optional<OptionalCommand> doubtful_command() const = 0;

  // Empty unless the session has ended because of a reply.
  virtual std::optional<FatalReply> fatal_reply() const = 0;

  // Whether a login is configured but is left out, because the peer lists AUTHINFO with no argument
  // (RFC 4643, section 2.1).
  virtual bool is_login_forbidden() const = 0;

  // The calls below are for after on_ready(). A message-id must stay valid until its answer.
  virtual Mode mode() const = 0;

  // Has a streaming session offer by IHAVE, or stream again. Every offer must have had its answer.
  // mode() stays as it is, but ask() must not be called meanwhile.
  virtual void use_ihave(bool is_wanted) = 0;

  // How many more articles send() takes now. Streaming has no limit of its own.
  virtual std::size_t room() const = 0;

  // Sends CHECK, in streaming mode only. If the answer is `wanted`, the caller goes on to send().
  virtual void ask(Tag tag, std::string_view message_id) = 0;

  // Offers an article in wire form, in whatever way the mode has. Needs room(). For a header feed
  // the caller cuts the article down. If there is a `rest`, `article` is only the headers, and the
  // caller must supply the rest to output() when its turn comes.
  virtual void send(Tag tag, std::string_view message_id, SharedBytes article,
                    std::shared_ptr<const spool::LongBody> rest = nullptr) = 0;

  // The same object for the life of the session.
  virtual Output& output() = 0;

  // Batch mode holds articles until this call, which starts one batch of at most batch_size, or
  // of one larger article. room() is 0 while that much is held, and while a batch is unanswered.
  // An article that did not fit stays held, and needs a further call after the batch's answers.
  virtual void end_batch() = 0;

  // How many articles are waiting for end_batch(). None are while a batch is unanswered.
  virtual std::size_t held() const = 0;

  // How many of the bytes ever written to output() the peer must read before its next reply is due.
  // That is all of them, unless commands are pipelined behind the oldest unanswered one.
  virtual std::uint64_t bytes_before_reply() const = 0;

  // Sends QUIT. Every offer must have had its answer.
  virtual void quit() = 0;
};

}  // namespace ringfeed::nntp
