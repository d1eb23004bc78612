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
};

// A TCP connection, with TLS and deflate between it and the session when they are on.
std::unique_ptr<Link> open_socket_link(const LinkServices& services,
                                       std::shared_ptr<AddressRotation> rotation,
                                       const config::PeerSettings& peer, LinkEvents& events);

}  // namespace ringfeed::net
