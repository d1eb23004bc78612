// The sending side of one connection, with no socket and no clock: bytes in, events and bytes out.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

#include "common/outbox.h"
#include "feeder/config/settings.h"
#include "feeder/nntp/optional_command.h"

namespace ringfeed::nntp {

// The caller's name for an offer.
enum class Tag : std::uint32_t {};

enum class Verdict {
  wanted,  // only to ask(); the caller may now send()
  accepted,
  refused,
  rejected,
  deferred,
  error  // a reply that is none of these, and may be this article's fault
};

struct Answer {
  Tag tag;
  Verdict verdict;
  std::string_view reply;  // the peer's whole line less any password, valid during the call
};

enum class Mode { streaming, ihave, batch };

// Events come only from within receive() and secured(), and must not call back into the session.
class SessionEvents {
 public:
  // Logged in and ready for offers. `capabilities` is the peer's list, a line each, if it gave one.
  virtual void on_ready(std::string_view capabilities) = 0;
  virtual void on_answer(const Answer& answer) = 0;
  // The session is over, and no unanswered offer is to blame. After quit(), `reason` is empty.
  virtual void on_ended(std::string_view reason) = 0;

  // A batch has failed, and the session goes on. `reason` is for the operator.
  virtual void on_batch_failed(std::string_view /*reason*/) {}

  // The session then ignores input until secured().
  virtual void on_start_tls() = 0;
  // `compressed` came after the reply that turned compression on.
  virtual void on_start_deflate(std::string_view compressed) = 0;

 protected:
  ~SessionEvents() = default;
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
  // or one that was declined or turned compression on, with no sound reply since.
  virtual std::optional<OptionalCommand> suspect_command() const = 0;

  // The rest is for after on_ready(). A message-id must stay valid until its answer.
  virtual Mode mode() const = 0;

  // How many more articles send() takes now. Streaming has no limit of its own.
  virtual std::size_t room() const = 0;

  // CHECK. Only in streaming mode.
  virtual void ask(Tag tag, std::string_view message_id) = 0;

  // Offers an article in wire form, in whatever way the mode has. Needs room(). For a header feed
  // the caller cuts the article down.
  virtual void send(Tag tag, std::string_view message_id, SharedBytes article) = 0;

  // Batch mode holds articles until this call, which starts one batch of at most batch_size, or
  // of one larger article. room() is 0 while that much is held, and while a batch is unanswered.
  // An article that did not fit stays held, and needs a further call after the batch's answers.
  virtual void end_batch() = 0;

  // How many articles are waiting for end_batch(). None are while a batch is unanswered.
  virtual std::size_t held() const = 0;

  // How many of the bytes ever put in the outbox the peer must read before its next reply is due.
  // That is all of them, unless commands are pipelined behind the oldest unanswered one.
  virtual std::uint64_t bytes_before_reply() const = 0;

  // For when nothing is unanswered.
  virtual void quit() = 0;
};

}  // namespace ringfeed::nntp
