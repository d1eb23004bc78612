// A byte stream to a peer, as the rest of the feeder sees it.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "common/outbox.h"
#include "feeder/config/settings.h"

namespace ringfeed::net {

// What ended a link, for a caller that gives advice.
enum class LinkFailure {
  other,
  tls,          // TLS could not be started, or broke down
  certificate,  // one side refused the other's certificate, or our TLS files could not be loaded
};

// Events never come from within a call on the Link or the Network, and must not destroy the Link.
class LinkEvents {
 public:
  // Connected, and with implicit TLS also verified. `address` is for the operator.
  virtual void on_open(std::string_view address) = 0;
  virtual void on_secured() = 0;  // start_tls() has succeeded
  virtual void on_received(std::string_view bytes) = 0;
  virtual void on_sent() = 0;                           // unsent() has fallen
  virtual void on_closed(std::string_view reason) = 0;  // the last event

  // False when the peer owes no reply, which saves hurrying a TCP acknowledgement to it.
  virtual bool awaits_replies() const { return true; }

 protected:
  ~LinkEvents() = default;
};

// Destroying it closes the connection.
class Link {
 public:
  virtual ~Link() = default;

  // The same object for the life of the link. What is put there goes at the next flush().
  virtual Outbox& outbox() = 0;
  virtual void flush() = 0;

  // What the kernel has not taken yet, filters included.
  virtual std::size_t unsent() const = 0;

  // A count that rises while the far end takes the first `bytes` ever put in the outbox, and then
  // stands still. `bytes` must not fall from call to call. It may make a system call.
  virtual std::uint64_t acknowledged(std::uint64_t bytes) = 0;

  // Both may be called from on_received().
  virtual void start_tls() = 0;
  virtual void start_deflate(std::string_view already_received) = 0;

  // Valid from on_closed() on.
  virtual LinkFailure failure() const { return LinkFailure::other; }

  // The password as `password-file` had it when this link was opened, if it was read.
  virtual std::optional<config::Secret> password() const { return std::nullopt; }

  // Whether the peer has an address, besides this link's, that has not been tried in this round.
  virtual bool has_other_address() const { return false; }

  // The connection ended before the peer had answered an offer. The peer's next link goes to its
  // next address, and its name and TLS files are looked at afresh.
  virtual void report_failure() {}

  // The peer has answered an offer, which ends the round.
  virtual void report_success() {}
};

// A place among the sockets that the process may have, or in the queue for one. Destroying it gives
// the place up.
class SocketPermit {
 public:
  virtual ~SocketPermit() = default;
  virtual bool is_granted() const { return true; }
};

class Network {
 public:
  virtual ~Network() = default;

  // Looks the name up and tries each address in turn. Failure comes as on_closed().
  virtual std::unique_ptr<Link> open(const config::PeerSettings& peer, LinkEvents& events) = 0;

  // Has the peer's name looked up afresh, even if it was unknown a moment ago.
  virtual void expire_name(const config::PeerSettings& /*peer*/) {}

  // Permits are granted in the order asked for. `changed` is called, never from within this call,
  // when the permit is granted, and when others begin to wait while it is held.
  virtual std::unique_ptr<SocketPermit> request_socket(const std::function<void()>& /*changed*/) {
    return std::make_unique<SocketPermit>();
  }

  // Neither makes a system call.
  virtual bool has_spare_socket() const { return true; }
  virtual bool is_short_of_sockets() const { return false; }  // some permit is waiting
};

}  // namespace ringfeed::net
