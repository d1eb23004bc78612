// A session passes through stages: the handshake, one way of offering articles, and QUIT.
#pragma once

#include <memory>
#include <string_view>

#include "feeder/nntp/outcome.h"
#include "feeder/nntp/reply.h"
#include "feeder/nntp/session.h"

namespace ringfeed::nntp {

class SessionIo;

struct OutgoingArticle {
  Tag tag{};
  std::string_view message_id;
  SharedBytes bytes;
};

class Phase {
 public:
  virtual ~Phase() = default;

  // Called when the stage takes over, and again once TLS or compression that it asked for is on.
  virtual void start() = 0;

  // What the next reply answers, if replies come in order.
  virtual Command awaited() const = 0;

  virtual void on_reply(const Reply& reply) = 0;

  // The lines that SessionIo::read_block() asked for, each ending in LF.
  virtual void on_block(std::string_view /*lines*/) {}

  // A line was passed over as no answer, though the peer may have meant it as one.
  virtual void on_skipped() {}

  virtual bool is_unanswered(std::string_view /*message_id*/) const { return false; }

  // For a stage that pipelines: SessionIo::bytes_written() as of its oldest unanswered command.
  virtual std::optional<std::uint64_t> end_of_oldest_command() const { return std::nullopt; }

  // As in Session.
  virtual std::size_t room() const { return 0; }
  virtual void ask(Tag /*tag*/, std::string_view /*message_id*/) {}
  virtual void send(OutgoingArticle&& /*offer*/) {}
  virtual std::size_t held() const { return 0; }
  virtual void end_batch() {}
};

std::unique_ptr<Phase> make_handshake(SessionIo& io);
std::unique_ptr<Phase> make_handshake_without_v2(SessionIo& io);  // after the greeting
std::unique_ptr<Phase> make_streaming(SessionIo& io);
std::unique_ptr<Phase> make_ihave(SessionIo& io);
std::unique_ptr<Phase> make_xbatch(SessionIo& io);
std::unique_ptr<Phase> make_v2(SessionIo& io);

}  // namespace ringfeed::nntp
