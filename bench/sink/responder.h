// The server side of NNTP for one connection, with no I/O: bytes go in, and replies come out. It
// parses commands, skips over articles without keeping them, and leaves each decision to the peer's
// history. It starts with the greeting in replies(). Used by the sink's thread only.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "bench/sink/body_scanner.h"
#include "bench/sink/peer_history.h"

namespace ringfeed::sink {

class Responder {
 public:
  // What the connection must do once it has queued the replies so far. In every state but
  // `serving`, receive() discards its input.
  enum class State {
    serving,
    start_tls,      // add a TLS layer, and call resume()
    start_deflate,  // add a deflate layer, and call resume()
    stalled,        // go on reading, though nothing will be answered
    deaf,           // stop reading
    closing,        // close once the replies are sent
  };

  // `history` must outlive the responder.
  explicit Responder(PeerHistory& history);

  void receive(std::string_view bytes, Instant now);

  // The replies not yet collected. The caller removes what it takes.
  std::string& replies() { return replies_; }
  State state() const { return state_; }
  // Takes input again, once the caller has added the layer that state() asked for.
  void resume() { state_ = State::serving; }

 private:
  // The command whose article is being received, if any.
  enum class PendingBody { none, takethis, ihave };

  // Each removes what it has consumed from the front of `bytes`.
  void take_line(std::string_view& bytes);
  void take_body(std::string_view& bytes);
  void command(std::string_view line);
  void rare_command(std::string_view line);
  void check(std::string_view id);
  void ihave(std::string_view id);
  void expect_body(PendingBody kind, std::string_view id);
  void list_capabilities();
  void reply(std::string_view code, std::string_view text);
  // Counts an outcome on this connection, and stalls, stops reading or closes if the peer's
  // behaviour says so. A refusal or a rejection of a repeated article counts too.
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
