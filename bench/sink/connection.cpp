#include "bench/sink/connection.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

namespace ringfeed::sink {
namespace {

// A feeder that does not read its replies is itself no longer read.
constexpr std::size_t kMaxUnsent = 16 * kMiB;

}  // namespace

Connection::Connection(Fd socket, Ledger& ledger, const TlsIdentity& identity, Instant now)
    : socket_(std::move(socket)), ledger_(ledger), identity_(identity), session_(ledger) {
  ++ledger_.counts().connections;
  if (ledger_.behaviour().tls == Tls::implicit) layers_.push_back(identity_.make_layer());
  post_replies(now);
}

void Connection::read(std::span<char> buffer) {
  const ssize_t count = ::recv(socket_.get(), buffer.data(), buffer.size(), 0);
  if (count <= 0) {
    input_ended_ = count == 0;
    broken_ = count < 0 && errno != EAGAIN && errno != EINTR;
    return;
  }
  const Instant now = clock_now();
  ledger_.counts().socket_bytes += count;
  decode(0, {buffer.data(), static_cast<std::size_t>(count)}, now);
  post_replies(now);
  if (due_.empty() && static_cast<std::size_t>(count) < buffer.size()) acknowledge();
  if (session_.state() == Session::State::start_tls) {
    layers_.push_back(identity_.make_layer());
    session_.resume();
  } else if (session_.state() == Session::State::start_deflate) {
    layers_.push_back(make_deflate_layer());
    session_.resume();
  }
}

void Connection::write(Instant now) {
  for (; next_due() <= now; held_.pop_front()) {
    due_ += held_.front().bytes;
    held_bytes_ -= held_.front().bytes.size();
  }
  if (due_.empty()) return;
  const ssize_t count = ::send(socket_.get(), due_.data(), due_.size(), MSG_NOSIGNAL);
  if (count > 0) due_.erase(0, count);
  if (count < 0 && errno != EAGAIN && errno != EINTR) broken_ = true;
}

bool Connection::wants_input() const {
  const Session::State state = session_.state();
  return !input_ended_ && state != Session::State::deaf && state != Session::State::closing &&
         held_bytes_ + due_.size() < kMaxUnsent;
}

bool Connection::finished() const {
  const bool ending = input_ended_ || session_.state() == Session::State::closing;
  return broken_ || (ending && held_.empty() && due_.empty());
}

void Connection::decode(std::size_t depth, std::string_view bytes, Instant now) {
  if (depth == layers_.size()) return session_.receive(bytes, now);
  const auto deliver = [&](std::string_view plain) { decode(depth + 1, plain, now); };
  if (!layers_[depth]->decode(bytes, deliver)) input_ended_ = true;
}

// With no reply to carry it, TCP's acknowledgement would wait 40 ms, and so would the rest of the
// article from a sender that has Nagle's algorithm on, as INN's do.
void Connection::acknowledge() {
  const int on = 1;
  ::setsockopt(socket_.get(), IPPROTO_TCP, TCP_QUICKACK, &on, sizeof on);
}

void Connection::post_replies(Instant now) {
  std::string& bytes = session_.replies();
  for (auto layer = layers_.rbegin(); layer != layers_.rend(); ++layer) (*layer)->encode(bytes);
  if (bytes.empty()) return;
  if (const Duration delay = ledger_.behaviour().delay; delay > Duration::zero()) {
    held_bytes_ += bytes.size();
    held_.push_back({now + delay, bytes});
  } else if (due_.empty()) {
    due_.swap(bytes);
  } else {
    due_ += bytes;
  }
  bytes.clear();
}

}  // namespace ringfeed::sink
