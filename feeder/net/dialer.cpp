#include "feeder/net/dialer.h"

#include <fmt/format.h>

#include <algorithm>

namespace ringfeed::net {
namespace {

// For an address with others still to try, and for the last one.
constexpr Duration kConnectTimeout = 10s;
constexpr Duration kLastConnectTimeout = 30s;

// If the name has been resolved before, its old addresses are used when a look-up takes this long.
constexpr Duration kLookUpTimeout = 2s;

}  // namespace

Dialer::Dialer(io::EventLoop& loop, Resolver& resolver, AddressRotation& rotation,
               const config::PeerSettings& peer, io::StreamEvents& events,
               std::function<void(std::string)> give_up)
    : loop_(loop),
      resolver_(resolver),
      rotation_(rotation),
      peer_(peer),
      events_(events),
      give_up_(std::move(give_up)) {}

void Dialer::start() {
  addresses_ = rotation_.remainder();
  if (!addresses_.empty()) {
    try_next();
    return;
  }

  const std::string& name = peer_.link.ip_name;
  if (auto known = resolver_.known_addresses(name); !known.empty()) {
    timer_ = loop_.at(clock_now() + kLookUpTimeout,
                      [this, known = std::move(known)] { on_resolved(known); });
  }
  awaiting_addresses_ =
      make_waiter<Resolver::LookUpResult>([this](auto& answer) { on_resolved(answer); });
  resolver_.resolve(name, awaiting_addresses_);
}

void Dialer::on_resolved(const Resolver::LookUpResult& answer) {
  awaiting_addresses_.reset();
  timer_.reset();
  if (!answer) {
    give_up_(answer.error().message);
    return;
  }
  for (const Address& address : *answer) {
    if (source_for(address, peer_.link).allowed) addresses_.push_back(address);
  }
  if (addresses_.empty()) {
    resolver_.expire(peer_.link.ip_name);
    give_up_(fmt::format("{} has no address that force-ipv4 and the bind addresses allow",
                         peer_.link.ip_name));
    return;
  }
  rotation_.start_round(std::move(addresses_));
  addresses_ = rotation_.untried();
  try_next();
}

void Dialer::try_next() {
  while (tried_ < addresses_.size()) {
    const Address target = addresses_[tried_++].with_port(peer_.link.port);
    auto socket = open_socket(target, peer_.link);
    if (!socket) {
      report_failure();
      add_failure_message({address() + ": " + socket.error().message});
      continue;
    }
    has_dialed_ = true;
    stream_ = loop_.connect(std::move(*socket), target.get(), target.length(), events_);
    timer_ = loop_.at(clock_now() + timeout(), [this] { attempt_failed(ETIMEDOUT); });
    return;
  }
  give_up_("cannot connect to " + failures_);
}

void Dialer::attempt_failed(int error) {
  stream_.reset();
  timer_.reset();
  report_failure();
  add_failure_message(os_error(address(), error));
  try_next();
}

std::unique_ptr<io::Stream> Dialer::take_connected() {
  timer_.reset();
  return std::move(stream_);
}

bool Dialer::has_other_address() const {
  const std::vector<Address>& untried = rotation_.untried();
  return tried_ > 0 && std::ranges::any_of(untried, [this](const Address& other) {
           return other != addresses_[tried_ - 1];
         });
}

void Dialer::report_failure() {
  if (tried_ == 0) return;
  rotation_.record_failure(addresses_[tried_ - 1]);
  resolver_.expire(peer_.link.ip_name);  // the host may have moved
}

void Dialer::report_success() {
  RINGFEED_ASSERT(tried_ > 0);
  rotation_.record_success(addresses_[tried_ - 1]);
}

void Dialer::add_failure_message(const Error& error) {
  if (!failures_.empty()) failures_ += "; ";
  failures_ += error.message;
}

// The time for one attempt, which is short enough for every address to be tried within the response
// time-out.
Duration Dialer::timeout() const {
  const Duration longest = tried_ < addresses_.size() ? kConnectTimeout : kLastConnectTimeout;
  if (peer_.response_timeout == 0s) return longest;
  return std::min(longest, Duration(peer_.response_timeout) / std::ssize(addresses_));
}

}  // namespace ringfeed::net
