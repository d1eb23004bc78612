// The receiving side of one NNTP connection, with no I/O: commands in, replies out.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "bench/sink/body_scanner.h"
#include "bench/sink/peer_history.h"

namespace ringfeed::sink {

class Responder {
 public:
  // What the connection must do once the replies so far are on their way. In every state but
  // `serving`, input is discarded.
  enum class State { serving, start_tls, start_deflate, stalled, deaf, closing };

  explicit Responder(PeerHistory& history);

  void receive(std::string_view bytes, Instant now);

  // The caller takes from here what it sends.
  std::string& replies() { return replies_; }
  State state() const { return state_; }
  // After start_tls or start_deflate.
  void resume() { state_ = State::serving; }

 private:
  enum class PendingBody { none, takethis, ihave };

  void take_line(std::string_view& bytes);
  void take_body(std::string_view& bytes);
  void command(std::string_view line);
  void rare_command(std::string_view line);
  void check(std::string_view id);
  void ihave(std::string_view id);
  void expect_body(PendingBody kind, std::string_view id);
  void list_capabilities();
  void reply(std::string_view code, std::string_view text);
  void count_outcome();
  bool offers_tls() const {
    return behaviour_.tls == SinkTls::starttls && !secured_ && !deflating_;
  }
  bool offers_deflate() const { return behaviour_.compress && !deflating_; }

  PeerHistory& history_;
  const Behaviour& behaviour_;
  State state_ = State::serving;
  Instant now_{};
  std::string replies_;
  std::string partial_line_;
  std::uint64_t outcomes_ = 0;
  bool secured_ = false;
  bool deflating_ = false;

  PendingBody body_ = PendingBody::none;
  std::string body_id_;
  std::uint64_t body_bytes_ = 0;
  BodyScanner scanner_;
};

}  // namespace ringfeed::sink
