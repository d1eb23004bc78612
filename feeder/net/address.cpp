#include "feeder/net/address.h"

#include <fmt/format.h>
#include <netdb.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>
#include <string_view>

namespace ringfeed::net {
namespace {

// How much the kernel may hold beyond what is on its way to the peer. With less, a large article
// would take several sends. On a slow link the peer's window of offers keeps the queue shorter than
// this.
constexpr int kMaxUnsentBytes = 2 * kMiB;

void set_option(const Fd& socket, int level, int name, int value) {
  ::setsockopt(socket.get(), level, name, &value, sizeof value);
}

// Loopback has no congestion. BBR would pace it all the same, with a timer for each packet, and
// those timers cost more than the copies that splicing saves.
void turn_off_pacing(const Fd& socket) {
  constexpr std::string_view kUnpaced = "reno";  // the one algorithm that is always allowed
  ::setsockopt(socket.get(), IPPROTO_TCP, TCP_CONGESTION, kUnpaced.data(), kUnpaced.size());
}

Error look_up_error(const std::string& name, int status, int code) {
  const std::string what = "cannot look up " + name;
  // With no descriptor for /etc/hosts or a socket, the resolver may claim that the name
  // does not exist.
  if (status == EAI_SYSTEM || code == EMFILE || code == ENFILE) return os_error(what, code);
  const bool certain = status == EAI_NONAME || status == EAI_NODATA;
  return {what + ": " + ::gai_strerror(status), certain ? ErrorKind::not_found : ErrorKind::other};
}

}  // namespace

Result<std::vector<Address>> Address::find(const std::string& name, int flags) {
  const addrinfo hints{.ai_flags = flags, .ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  errno = 0;
  const int status = ::getaddrinfo(name.c_str(), nullptr, &hints, &first);
  if (status != 0) return look_up_error(name, status, errno);
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(first, ::freeaddrinfo);

  std::vector<Address> addresses;
  for (const addrinfo* entry = first; entry != nullptr; entry = entry->ai_next) {
    Address address;
    std::memcpy(&address.storage_, entry->ai_addr,
                std::min<std::size_t>(entry->ai_addrlen, sizeof address.storage_));
    if (std::ranges::count(addresses, address) == 0) addresses.push_back(address);
  }
  return addresses;
}

std::optional<Address> Address::parse(const std::string& text) {
  const auto found = find(text, AI_NUMERICHOST);
  if (!found) return std::nullopt;
  return found->front();
}

Result<std::vector<Address>> Address::look_up(const std::string& name) { return find(name, 0); }

bool Address::is_loopback() const {
  if (is_ipv6()) return IN6_IS_ADDR_LOOPBACK(&storage_.sin6_addr);
  sockaddr_in ipv4{};
  std::memcpy(&ipv4, &storage_, sizeof ipv4);
  return ntohl(ipv4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

Address Address::with_port(std::uint16_t port) const {
  Address other = *this;
  other.storage_.sin6_port = htons(port);
  return other;
}

std::string Address::text() const {
  std::array<char, NI_MAXHOST> host{};
  ::getnameinfo(get(), length(), host.data(), host.size(), nullptr, 0, NI_NUMERICHOST);
  const std::uint16_t port = ntohs(storage_.sin6_port);
  return is_ipv6() ? fmt::format("[{}]:{}", host.data(), port)
                   : fmt::format("{}:{}", host.data(), port);
}

bool Address::operator==(const Address& other) const {
  return std::memcmp(get(), other.get(), length()) == 0;
}

const config::BindAddress& source_for(const Address& address, const config::LinkSettings& link) {
  return address.is_ipv6() ? link.bind6 : link.bind4;
}

bool may_lead_to_this_host(int socket) {
  sockaddr_in6 theirs{};
  socklen_t length = sizeof theirs;
  if (::getpeername(socket, reinterpret_cast<sockaddr*>(&theirs), &length) != 0) return true;
  sockaddr_in6 ours{};
  if (::getsockname(socket, reinterpret_cast<sockaddr*>(&ours), &length) != 0) return true;
  ours.sin6_port = 0;
  theirs.sin6_port = 0;
  if (std::memcmp(&ours, &theirs, length) == 0) return true;

  // With a bind address the two can differ. Only this host's own addresses can be bound to.
  const Fd probe(::socket(theirs.sin6_family, SOCK_STREAM | SOCK_CLOEXEC, 0));
  return !probe || ::bind(probe.get(), reinterpret_cast<sockaddr*>(&theirs), length) == 0 ||
         errno != EADDRNOTAVAIL;
}

Result<Fd> open_socket(const Address& address, const config::LinkSettings& link) {
  Fd socket(::socket(address.get()->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!socket) return os_error("cannot make a socket");
  set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
  set_option(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, kMaxUnsentBytes);
  set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
  if (address.is_loopback()) turn_off_pacing(socket);

  const std::string& source_name = source_for(address, link).address;
  if (source_name.empty()) return socket;
  const std::string what = "cannot bind to " + source_name;
  const auto source = Address::parse(source_name);
  if (!source || source->is_ipv6() != address.is_ipv6()) return os_error(what, EAFNOSUPPORT);
  // Leaves the choice of port to connect(), which can use one port towards many peers.
  set_option(socket, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
  if (::bind(socket.get(), source->get(), source->length()) != 0) return os_error(what);
  return socket;
}

}  // namespace ringfeed::net
