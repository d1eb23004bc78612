// A session passes through phases: the handshake, then one way of offering articles, then QUIT.
// Exactly one phase is current. It gets every reply, and names its successor with
// SessionIo::switch_to(). A new way of offering articles is a new Phase, which handshake.cpp
// chooses. This header is private to this folder.
#pragma once

#include <memory>
#include <string_view>

#include "feeder/nntp/reply.h"
#include "feeder/nntp/reply_table.h"
#include "feeder/nntp/session.h"

namespace ringfeed::nntp {

class SessionIo;

struct OutgoingArticle {
  Tag tag{};
  std::string_view message_id;
  SharedBytes bytes;
  std::shared_ptr<const spool::LongBody> rest;   // if set, it follows `bytes`
  spool::BodyForm form = spool::BodyForm::wire;  // in which `rest` is sent

  std::uint64_t size() const { return bytes.size() + (rest ? rest->size(form) : 0); }
};

class Phase {
 public:
  virtual ~Phase() = default;

  // Called when the phase takes over, and again once TLS or compression that it asked for is on.
  virtual void start() = 0;

  // What the next reply answers, if replies come in order.
  virtual Command awaited() const = 0;

  virtual void on_reply(const Reply& reply) = 0;

  // The lines that SessionIo::read_block() asked for, each ending in LF.
  virtual void on_block(std::string_view /*lines*/) {}

  // The session has skipped a line as a remark, though the peer may have meant it as a reply.
  virtual void on_skipped() {}

  virtual bool is_unanswered(std::string_view /*message_id*/) const { return false; }

  // For a phase that pipelines: SessionIo::bytes_written() as of its oldest unanswered command.
  virtual std::optional<std::uint64_t> end_of_oldest_command() const { return std::nullopt; }

  // These have the same contracts as in Session.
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
