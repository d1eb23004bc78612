// IPv4 and IPv6 addresses, and sockets that are ready to connect to them.
//
// An Address is a plain value, and any thread may call these. Only look_up() blocks.
#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/fd.h"
#include "feeder/config/settings.h"

namespace ringfeed::net {

class Address {
 public:
  // Nothing unless `text` is a numeric IPv4 or IPv6 address. It never blocks.
  static std::optional<Address> parse(const std::string& text);
  // Asks the system's resolver, and returns the addresses in its order of preference, with port 0.
  // Fails with ErrorKind::not_found only if the name is known not to exist.
  static Result<std::vector<Address>> look_up(const std::string& name);

  bool is_loopback() const;
  bool is_ipv6() const { return storage_.sin6_family == AF_INET6; }
  const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage_); }
  socklen_t length() const { return is_ipv6() ? sizeof(sockaddr_in6) : sizeof(sockaddr_in); }

  Address with_port(std::uint16_t port) const;
  std::string text() const;  // "192.0.2.1:119" or "[2001:db8::1]:119"
  bool operator==(const Address& other) const;

 private:
  static Result<std::vector<Address>> find(const std::string& name, int flags);

  sockaddr_in6 storage_{};  // or a sockaddr_in, which has its family and port at the same offsets
};

// The bind setting for `address`'s family: whether that family is allowed, and the source address.
const config::BindAddress& source_for(const Address& address, const config::LinkSettings& link);

// Whether a connected socket has its other end on this host, or that cannot be found out.
bool may_lead_to_this_host(int socket);

// A non-blocking socket, bound and tuned for feeding.
Result<Fd> open_socket(const Address& address, const config::LinkSettings& link);

}  // namespace ringfeed::net
