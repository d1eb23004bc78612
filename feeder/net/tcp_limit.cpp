#include "feeder/net/tcp_limit.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <array>
#include <cstring>
#include <optional>
#include <utility>

namespace ringfeed::net {
namespace {

// The C library's tcp_info ends before these fields, and the kernel's header clashes with it. The
// offsets are part of the kernel's ABI. The last field came with Linux 5.4.
constexpr std::size_t kRoundTripOffset = 68;
constexpr std::size_t kBytesAckedOffset = 120;
constexpr std::size_t kMinRoundTripOffset = 148;
constexpr std::size_t kBusyTimeOffset = 168;
constexpr std::size_t kWindowFullTimeOffset = 176;
constexpr std::size_t kReceiveWindowOffset = 228;
using TcpInfoBytes = std::array<char, 232>;

template <class Integer>
Integer tcp_field(const TcpInfoBytes& info, std::size_t offset) {
  Integer value{};
  std::memcpy(&value, info.data() + offset, sizeof value);
  return value;
}

std::optional<TcpSample> sample_tcp(int socket, Instant now) {
  TcpInfoBytes info{};
  socklen_t size = info.size();
  if (::getsockopt(socket, IPPROTO_TCP, TCP_INFO, info.data(), &size) != 0 || size < info.size()) {
    return std::nullopt;
  }
  return TcpSample{.time = now,
                   .busy = Duration(tcp_field<std::uint64_t>(info, kBusyTimeOffset)),
                   .window_full = Duration(tcp_field<std::uint64_t>(info, kWindowFullTimeOffset)),
                   .round_trip = Duration(tcp_field<std::uint32_t>(info, kRoundTripOffset)),
                   .min_round_trip = Duration(tcp_field<std::uint32_t>(info, kMinRoundTripOffset)),
                   .receive_window = {tcp_field<std::uint32_t>(info, kReceiveWindowOffset)},
                   .acknowledged = {tcp_field<std::uint64_t>(info, kBytesAckedOffset)}};
}

}  // namespace

TcpLimit limit_between(const TcpSample& earlier, const TcpSample& later) {
  const Duration busy = later.busy - earlier.busy;
  if (busy <= Duration() || later.min_round_trip <= Duration()) return {};
  // What the window would carry in that time if the peer read at once, and no packet had to queue.
  const double capacity =
      later.receive_window.bytes * in_seconds(busy) / in_seconds(later.min_round_trip);
  const double carried = later.acknowledged.bytes - earlier.acknowledged.bytes;
  const bool is_window_full = 4 * (later.window_full - earlier.window_full) >= busy;

  if (later.receive_window.bytes == 0) return {TcpLimit::Cause::slow_reader};
  if (carried >= capacity / 2) return {TcpLimit::Cause::receive_window, later.receive_window};
  // A thin link fills the window too, with packets that wait in its queue and so arrive late.
  const bool has_queue = later.round_trip > 2 * later.min_round_trip + 50ms;
  return {is_window_full && !has_queue ? TcpLimit::Cause::slow_reader : TcpLimit::Cause::path};
}

TcpLimit TcpSampler::limit(int socket, Instant now) {
  const std::optional<TcpSample> latest = sample_tcp(socket, now);
  if (!latest) return {};
  if (now >= newer_.time + 1s) older_ = std::exchange(newer_, *latest);
  return limit_between(older_, *latest);
}

}  // namespace ringfeed::net
