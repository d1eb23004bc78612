// The network as the rest of the feeder sees it. A Network opens a Link, which is a byte stream to
// a peer, and the link reports to its owner through LinkEvents. Names, addresses, TLS and
// compression stay behind these interfaces. SocketNetwork is the real implementation, and tests
// have their own.
//
// Each sender thread has a Network. It, its links and its permits are for that thread only, and it
// must outlive them.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "common/outbox.h"
#include "feeder/config/settings.h"

namespace ringfeed::net {

// What ended a link, for a caller that gives advice.
enum class LinkFailure {
  other,
  not_dialed,     // there was no address or no socket, so the peer knows nothing of it
  tls,            // TLS could not be started, or broke down
  certificate,    // one side refused the other's certificate
  tls_files,      // our own certificates or key could not be loaded
  password_file,  // it could not be read
};

// What keeps a link's socket from sending faster.
struct TcpLimit {
  enum class Cause {
    unknown,
    receive_window,  // the peer's window is too small for the round trip
    slow_reader,     // the peer leaves what it has received unread
    path             // the network carries no more
  };
  Cause cause = Cause::unknown;
  ByteSize receive_window;  // if that is the cause
};

// What a link's owner is told. Events never come from within a call on the Link or the Network, and
// a handler must not destroy the Link.
class LinkEvents {
 public:
  // The link is connected, and with implicit TLS the peer is also verified. `address` is for
  // showing to the operator.
  virtual void on_open(std::string_view address) = 0;
  virtual void on_secured() = 0;  // start_tls() has succeeded
  virtual void on_received(std::string_view bytes) = 0;
  virtual void on_sent() = 0;                           // unsent() has fallen
  virtual void on_closed(std::string_view reason) = 0;  // the last event

  // Returns false when on_sent() would give the owner nothing to do. It may then be left out.
  virtual bool awaits_room() const { return true; }

  // Returns false when the peer owes no reply, which saves sending it an early TCP acknowledgement.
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

  // How many bytes the kernel has not taken yet, including those within the filters.
  virtual std::size_t unsent() const = 0;

  // Whether the socket sends straight from the outbox, and so can be given pages without a copy.
  virtual bool can_splice() const { return false; }

  // Tells a slow transfer from a silent peer. The count rises while the peer's host acknowledges
  // the first `bytes` ever put in the outbox, and then stands still. Only its rising has a meaning,
  // since TLS and compression change its scale. `bytes` must not fall from call to call. It may
  // make a system call.
  virtual std::uint64_t acknowledged(std::uint64_t bytes) = 0;

  // Each starts a filter once the peer has agreed to it, and may be called from on_received().
  // `already_received` is the input that followed the peer's reply, and so is compressed. Failure
  // comes as on_closed(). The link keeps a copy of `peer`.
  virtual void start_tls() = 0;
  virtual void start_deflate(std::string_view already_received) = 0;

  // These are for the status. tls() gives the version and the cipher, or nothing without TLS.
  // tcp_limit() makes a system call.
  virtual std::string tls() const { return {}; }
  virtual bool is_compressed() const { return false; }
  virtual TcpLimit tcp_limit() { return {}; }

  // Valid from on_closed() on.
  virtual LinkFailure failure() const { return LinkFailure::other; }

  // The password as `password-file` had it when this link was opened, if it was read.
  virtual std::optional<config::Secret> password() const { return std::nullopt; }

  // Whether the peer has an address, besides this link's, that has not failed in this round. See
  // address_rotation.h for rounds.
  virtual bool has_other_address() const { return false; }

  // The owner calls this if the connection ended before the peer had answered an offer. The peer's
  // next link goes to its next address, and its name and TLS files are read afresh.
  virtual void report_failure() {}

  // The owner calls this when the peer has answered an offer, which ends the round.
  virtual void report_success() {}
};

// The right to one of the sockets that the process may have, or, until it is granted, a place in
// the queue for one. Destroying it gives up either. See socket_budget.h.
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

  // Whether a permit would be granted at once, and whether any permit is waiting. Both are about
  // the whole process, and neither makes a system call.
  virtual bool has_spare_socket() const { return true; }
  virtual bool is_short_of_sockets() const { return false; }
};

}  // namespace ringfeed::net
