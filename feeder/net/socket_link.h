// A Link over TCP, with TLS and deflate between the NNTP session and the socket when they are on.
//
// Opening one reads the password file and loads the TLS context, if the peer has them, and then
// dials. With implicit TLS, the handshake comes before on_open(). Every failure ends in
// on_closed().
//
// Only the loop's thread may use the link.
#pragma once

#include <memory>

#include "common/io/event_loop.h"
#include "feeder/net/address_rotation.h"
#include "feeder/net/filters/tls_contexts.h"
#include "feeder/net/link.h"
#include "feeder/net/password_files.h"
#include "feeder/net/resolver.h"

namespace ringfeed::net {

// What the links of one thread share. Each part must outlive them.
struct LinkServices {
  io::EventLoop& loop;
  Resolver& resolver;
  TlsContexts& contexts;
  PasswordFiles& passwords;
  Background& compression;
};

// `peer` is copied. `events` must outlive the link.
std::unique_ptr<Link> open_socket_link(const LinkServices& services,
                                       std::shared_ptr<AddressRotation> rotation,
                                       const config::PeerSettings& peer, LinkEvents& events);

}  // namespace ringfeed::net
