#include "bench/sink/connection.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

namespace ringfeed::sink {
namespace {

// With this many bytes of replies unsent, the connection stops reading. That bounds its memory when
// a feeder does not read its replies.
constexpr std::size_t kMaxUnsent = 16 * kMiB;

}  // namespace

SinkConnection::SinkConnection(Fd socket, PeerHistory& history, const TlsIdentity& identity,
                               Instant now)
    : socket_(std::move(socket)), history_(history), identity_(identity), responder_(history) {
  ++history_.counts().connections;
  if (history_.behaviour().tls == SinkTls::implicit) layers_.push_back(identity_.make_layer());
  queue_replies(now);
}

void SinkConnection::read(std::span<char> buffer) {
  const ssize_t count = ::recv(socket_.get(), buffer.data(), buffer.size(), 0);
  if (count <= 0) {
    input_ended_ = count == 0;
    broken_ = count < 0 && errno != EAGAIN && errno != EINTR;
    return;
  }
  const Instant now = clock_now();
  history_.counts().socket_bytes += count;
  decode(0, {buffer.data(), static_cast<std::size_t>(count)}, now);
  queue_replies(now);
  if (due_.empty() && static_cast<std::size_t>(count) < buffer.size()) acknowledge();
  if (responder_.state() == Responder::State::start_tls) {
    layers_.push_back(identity_.make_layer());
    responder_.resume();
  } else if (responder_.state() == Responder::State::start_deflate) {
    layers_.push_back(make_deflate_layer());
    responder_.resume();
  }
}

void SinkConnection::write(Instant now) {
  for (; next_due() <= now; delayed_.pop_front()) {
    due_ += delayed_.front().bytes;
    delayed_bytes_ -= delayed_.front().bytes.size();
  }
  if (due_.empty()) return;
  const ssize_t count = ::send(socket_.get(), due_.data(), due_.size(), MSG_NOSIGNAL);
  if (count > 0) due_.erase(0, count);
  if (count < 0 && errno != EAGAIN && errno != EINTR) broken_ = true;
}

bool SinkConnection::wants_input() const {
  const Responder::State state = responder_.state();
  return !input_ended_ && state != Responder::State::deaf && state != Responder::State::closing &&
         delayed_bytes_ + due_.size() < kMaxUnsent;
}

bool SinkConnection::finished() const {
  const bool ending = input_ended_ || responder_.state() == Responder::State::closing;
  return broken_ || (ending && delayed_.empty() && due_.empty());
}

void SinkConnection::decode(std::size_t depth, std::string_view bytes, Instant now) {
  if (depth == layers_.size()) {
    responder_.receive(bytes, now);
    return;
  }
  const auto deliver = [&](std::string_view plain) { decode(depth + 1, plain, now); };
  if (!layers_[depth]->decode(bytes, deliver)) input_ended_ = true;
}

// Makes TCP acknowledge at once what has been read. When there is no reply to carry the
// acknowledgement, the kernel delays it by 40 ms. A sender with Nagle's algorithm on, as INN's
// feeders have, would hold back the rest of its article for that long.
void SinkConnection::acknowledge() {
  const int on = 1;
  ::setsockopt(socket_.get(), IPPROTO_TCP, TCP_QUICKACK, &on, sizeof on);
}

void SinkConnection::queue_replies(Instant now) {
  std::string& bytes = responder_.replies();
  for (auto layer = layers_.rbegin(); layer != layers_.rend(); ++layer) (*layer)->encode(bytes);
  if (bytes.empty()) return;
  if (const Duration delay = history_.behaviour().delay; delay > Duration::zero()) {
    delayed_bytes_ += bytes.size();
    delayed_.push_back({now + delay, bytes});
  } else if (due_.empty()) {
    due_.swap(bytes);
  } else {
    due_ += bytes;
  }
  bytes.clear();
}

}  // namespace ringfeed::sink
