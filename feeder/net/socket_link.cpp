// The session always writes to the outbox plain_. With no filter, the socket sends straight from
// there, and an article is never copied. When the first filter starts, the socket is switched to
// wire_, and the filters that are on move the bytes along:
//
//   plain_ -> deflate -> packed_ -> TLS -> wire_ -> socket
//
// packed_ is used only when both are on. Deflate lies above TLS, so TLS cannot start after it.
//
// The filters run just before each send, and only until wire_ has enough for that send. Commands
// that were added in one pass of the loop thus share a TLS record and a deflate flush, and what a
// slow peer cannot take yet waits in plain_, where it has cost no work and no copy. During a TLS
// handshake they do not run, so nothing from the session goes out before the peer is verified.
//
// Input goes the other way, and is passed on at once: socket -> TLS -> deflate -> session. The
// exception is expansion, which pauses after kMaxExpandBytes until the loop next runs its timers.
// If the connection ends during a pause, the rest of the input is delivered before on_closed().
#include "feeder/net/socket_link.h"

#include <algorithm>
#include <array>
#include <system_error>

#include "common/memory_budget.h"
#include "feeder/net/dialer.h"
#include "feeder/net/filters/compressor.h"
#include "feeder/net/filters/expander.h"
#include "feeder/net/filters/tls_filter.h"
#include "feeder/net/handshake_timeout.h"
#include "feeder/net/tcp_limit.h"

namespace ringfeed::net {
namespace {

// What one link may do in a pass of the loop, so that the others are not kept waiting.
constexpr std::size_t kMaxExpandBytes = 256 * kKiB;

using Buffer = std::array<char, 16 * kKiB>;

class SocketLink final : public Link, private io::StreamEvents {
 public:
  SocketLink(const LinkServices& services, std::shared_ptr<AddressRotation> rotation,
             config::PeerSettings peer, LinkEvents& events)
      : loop_(services.loop),
        contexts_(services.contexts),
        compression_(services.compression),
        peer_(std::move(peer)),
        events_(events),
        rotation_(std::move(rotation)),
        dialer_(loop_, services.resolver, *rotation_, peer_, *this, [this](std::string why) {
          close(std::move(why),
                dialer_.has_dialed() ? LinkFailure::other : LinkFailure::not_dialed);
        }) {
    if (peer_.link.password_file.empty()) {
      load_context_and_dial();
      return;
    }
    awaiting_password_ = make_waiter<Result<config::Secret>>([this](const auto& password) {
      // The password that was read with the configuration serves while the file is unreadable.
      if (!password && peer_.link.password.empty()) {
        close(password.error().message, LinkFailure::password_file);
        return;
      }
      if (password) password_ = *password;
      load_context_and_dial();
    });
    services.passwords.read(peer_.link.password_file, awaiting_password_);
  }

  ~SocketLink() override { close_stream(); }

  Outbox& outbox() override { return *plain_; }

  void flush() override {
    if (state_ == State::open && stream_) stream_->flush();
  }

  std::size_t unsent() const override { return plain_->size() + packed_.size() + wire_->size(); }

  bool can_splice() const override { return !tls_ && !deflate_; }

  // The count is of bytes on the wire. It is capped at the place where the first `bytes` end, so
  // that later output does not make it rise.
  std::uint64_t acknowledged(std::uint64_t bytes) override {
    if (!stream_) return 0;
    if (bytes > plain_->consumed()) return stream_->acknowledged();
    if (bytes != asked_position_.plain) asked_position_ = {bytes, wire_position_of(bytes)};
    return std::min(stream_->acknowledged(), asked_position_.wire);
  }

  void start_tls() override {
    if (!context_ || tls_ || deflate_) {
      close("TLS cannot start on this connection", LinkFailure::tls);
      return;
    }
    const bool switched = switch_to_wire_outbox();
    if (switched) begin_handshake();
  }

  void start_deflate(std::string_view already_received) override {
    if (deflate_) {
      close("compression is already on");
      return;
    }
    if (!tls_) {
      const bool switched = switch_to_wire_outbox();
      if (!switched) return;
    }
    deflate_ = std::make_unique<Deflate>(*plain_, tls_ ? packed_ : *wire_, compression_,
                                         [this] { flush(); });
    pause_expansion();  // since events may not come from within this call
    deliver(already_received);
  }

  std::string tls() const override { return tls_ ? tls_->description() : std::string(); }
  bool is_compressed() const override { return deflate_ != nullptr; }

  TcpLimit tcp_limit() override {
    return stream_ ? tcp_sampler_.limit(stream_->socket(), loop_.now()) : TcpLimit();
  }

  LinkFailure failure() const override { return failure_; }
  std::optional<config::Secret> password() const override { return password_; }
  bool has_other_address() const override { return dialer_.has_other_address(); }
  void report_success() override { dialer_.report_success(); }

  void report_failure() override {
    dialer_.report_failure();
    if (context_) contexts_.expire(peer_.link);
  }

 private:
  enum class State { dialing, securing, open, closed };

  struct Deflate {
    Deflate(Outbox& plain, Outbox& packed, Background& background, std::function<void()> on_packed)
        : out(plain, packed, background, std::move(on_packed)) {}

    Compressor out;
    Expander in;
  };

  // One place in the stream, as a count of bytes before and after the filters.
  struct StreamPosition {
    std::uint64_t plain = 0;
    std::uint64_t wire = 0;
  };

  // An upper bound on where the first `bytes` of plain_, which have all left it, end on the wire.
  // TLS never shortens what came after them, but deflate may shorten it to almost nothing.
  std::uint64_t wire_position_of(std::uint64_t bytes) const {
    if (!tls_ && !deflate_) return bytes;
    const std::uint64_t written = unfiltered_bytes_ + wire_->consumed() + wire_->size();
    return deflate_ ? written + packed_.size() : written - (plain_->consumed() - bytes);
  }

  void load_context_and_dial() {
    if (peer_.link.tls == config::Tls::none) {
      dialer_.start();
      return;
    }
    awaiting_context_ = make_waiter<Result<TlsContext>>([this](const auto& context) {
      if (!context) {
        close(context.error().message, LinkFailure::tls_files);
        return;
      }
      context_ = *context;
      dialer_.start();
    });
    contexts_.load(peer_.link, awaiting_context_);
  }

  void on_connected() override {
    stream_ = dialer_.take_connected();
    if (peer_.link.tls == config::Tls::implicit) {
      stream_->send_from(wire_);
      begin_handshake();
      return;
    }
    stream_->send_from(plain_);
    become_open();
    events_.on_open(dialer_.address());
  }

  void become_open() {
    state_ = State::open;
    if (!plain_->empty()) flush();
  }

  // Has the socket send from wire_, for the first filter. Returns false if the link has no socket,
  // or has had to be closed because plain_ still holds bytes that were meant to go unfiltered.
  bool switch_to_wire_outbox() {
    if (!stream_) return false;
    if (!plain_->empty()) {
      close("the peer answered a command before it was sent");
      return false;
    }
    unfiltered_bytes_ = plain_->consumed();
    stream_->send_from(wire_);
    return true;
  }

  void begin_handshake() {
    auto filter = TlsFilter::create(context_, peer_.link, *wire_);
    if (!filter) {
      close(filter.error().message, LinkFailure::tls);
      return;
    }
    tls_ = std::move(*filter);
    state_ = State::securing;
    timer_ = loop_.at(clock_now() + handshake_timeout(peer_, has_other_address()),
                      [this] { close("TLS handshake timed out", LinkFailure::tls); });
    continue_handshake();
  }

  void continue_handshake() {
    const Result<bool> finished = tls_->handshake();
    if (!finished) {
      close(finished.error().message, tls_->failure());
      return;
    }
    stream_->flush();
    if (!*finished) return;
    timer_.reset();
    become_open();
    if (peer_.link.tls == config::Tls::implicit) {
      events_.on_open(dialer_.address());
    } else {
      events_.on_secured();
    }
  }

  void before_send() override {
    if (state_ != State::open || (!deflate_ && !tls_)) return;
    const std::size_t max_bytes = memory::piece_size().bytes;
    const std::size_t filtered = packed_.size() + wire_->size();
    if (deflate_ && filtered < max_bytes / 2) deflate_->out.compress(max_bytes - filtered);
    if (!tls_) return;
    const Result<> result = tls_->encrypt(deflate_ ? packed_ : *plain_, max_bytes);
    if (!result) close(result.error().message, tls_->failure());
  }

  void on_sent() override {
    if (state_ == State::open) events_.on_sent();
  }

  bool awaits_room() const override { return state_ != State::open || events_.awaits_room(); }
  bool awaits_more() const override { return state_ != State::open || events_.awaits_replies(); }

  void on_received(std::string_view bytes) override {
    if (!tls_) {
      deliver(bytes);
      return;
    }
    tls_->set_input(bytes);
    if (state_ == State::securing) continue_handshake();
    Buffer buffer;
    while (state_ == State::open) {
      const auto text = tls_->decrypt(buffer);
      if (!text) {
        close_after_input(text.error().message, tls_->failure());
        return;
      }
      if (text->empty()) return;
      deliver(*text);
    }
  }

  // Passes on input that is no longer encrypted.
  void deliver(std::string_view bytes) {
    if (!deflate_) {
      events_.on_received(bytes);
      return;
    }
    if (const Result<> added = deflate_->in.add_input(bytes); !added) {
      close(added.error().message);
      return;
    }
    if (!expansion_paused_) expand();
  }

  void expand() {
    Buffer buffer;
    while (state_ == State::open) {
      if (expanded_bytes_ >= kMaxExpandBytes) {
        pause_expansion();
        return;
      }
      const auto text = deflate_->in.expand(buffer);
      if (!text) {
        close(text.error().message);
        return;
      }
      if (text->empty()) break;
      expanded_bytes_ += text->size();
      events_.on_received(*text);
    }
    if (!stream_) close(end_reason_, failure_);  // see close_after_input()
  }

  void pause_expansion() {
    if (state_ != State::open) return;
    expansion_paused_ = true;
    timer_ = loop_.at(loop_.now(), [this] {
      expansion_paused_ = false;
      expanded_bytes_ = 0;
      expand();
    });
  }

  void on_closed(int error) override {
    std::string reason = std::generic_category().message(error);
    if (error == 0) reason = "connection closed by the peer";
    if (state_ == State::dialing) {
      dialer_.attempt_failed(error);
    } else if (state_ == State::securing) {
      close_after_input("TLS handshake failed: " + reason, LinkFailure::tls);
    } else {
      close_after_input(reason, LinkFailure::other);
    }
  }

  // As close(), but compressed input that is still waiting is delivered first. In that case only
  // the socket is closed here, and expand() closes the link when it has run out of input.
  void close_after_input(std::string reason, LinkFailure failure) {
    if (!expansion_paused_) {
      close(std::move(reason), failure);
      return;
    }
    end_reason_ = std::move(reason);
    failure_ = failure;
    close_stream();
  }

  // on_closed() comes from a timer, since this may be running within one of the owner's calls.
  void close(std::string reason, LinkFailure failure = LinkFailure::other) {
    if (state_ == State::closed) return;
    state_ = State::closed;
    end_reason_ = std::move(reason);
    failure_ = failure;
    close_stream();
    timer_ = loop_.at(loop_.now(), [this] { events_.on_closed(end_reason_); });
  }

  void close_stream() {
    if (stream_ && tls_) {
      tls_->send_close_notify();
      stream_->flush();
    }
    stream_.reset();
  }

  io::EventLoop& loop_;
  TlsContexts& contexts_;
  Background& compression_;
  const config::PeerSettings peer_;
  LinkEvents& events_;
  State state_ = State::dialing;
  std::string end_reason_;
  LinkFailure failure_ = LinkFailure::other;

  const std::shared_ptr<Outbox> plain_ = std::make_shared<Outbox>();
  Outbox packed_;
  const std::shared_ptr<Outbox> wire_ = std::make_shared<Outbox>();
  std::uint64_t unfiltered_bytes_ = 0;  // sent before the first filter started
  StreamPosition asked_position_;       // the latest given to acknowledged()

  OwnedWaiter<Result<config::Secret>> awaiting_password_;
  std::optional<config::Secret> password_;

  OwnedWaiter<Result<TlsContext>> awaiting_context_;
  TlsContext context_;
  std::unique_ptr<TlsFilter> tls_;

  std::unique_ptr<Deflate> deflate_;
  std::size_t expanded_bytes_ = 0;  // since the last pause
  bool expansion_paused_ = false;

  const std::shared_ptr<AddressRotation> rotation_;
  Dialer dialer_;
  std::unique_ptr<io::Stream> stream_;

  TcpSampler tcp_sampler_;
  std::unique_ptr<io::Registration> timer_;  // for the handshake, a pause, or the last event
};

}  // namespace

std::unique_ptr<Link> open_socket_link(const LinkServices& services,
                                       std::shared_ptr<AddressRotation> rotation,
                                       const config::PeerSettings& peer, LinkEvents& events) {
  return std::make_unique<SocketLink>(services, std::move(rotation), peer, events);
}

}  // namespace ringfeed::net
