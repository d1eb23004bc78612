#pragma once

#include <span>

#include "common/outbox.h"
#include "feeder/net/filters/tls_contexts.h"
#include "feeder/net/link.h"

struct ssl_st;
struct x509_store_ctx_st;

namespace ringfeed::net {

// The client's side of TLS, with no socket: it reads what it is fed, and writes to `wire`.
// After an error it is of no further use.
class TlsFilter {
 public:
  // `link` and `wire` must outlive the filter.
  static Result<std::unique_ptr<TlsFilter>> create(const TlsContext& context,
                                                   const config::LinkSettings& link, Outbox& wire);
  TlsFilter(const config::LinkSettings& link, Outbox& wire);
  TlsFilter(const TlsFilter&) = delete;
  ~TlsFilter();

  // `bytes` must last until handshake() gives false, or decrypt() gives nothing.
  void set_input(std::string_view bytes) { input_ = bytes; }

  // True once the peer is verified. The calls below are for after that.
  Result<bool> handshake();

  // Empty when more input is needed.
  Result<std::string_view> decrypt(std::span<char> buffer);

  // Takes from `plain` until it is empty, or `wire` holds `wire_limit`.
  Result<> encrypt(Outbox& plain, std::size_t wire_limit);

  void send_close_notify();

  // The kind of the error that a call has returned. It is `other` if the peer only closed.
  LinkFailure failure() const { return failure_; }

 private:
  friend struct TlsCallbacks;

  bool set_expected_name();
  bool accepts(bool chain_is_good, x509_store_ctx_st* store);
  Error fail(std::string_view what);

  const config::LinkSettings& link_;
  Outbox& wire_;
  std::string name_;
  std::string_view input_;
  std::string certificate_problem_;  // to the peer's certificate
  LinkFailure failure_ = LinkFailure::other;
  std::unique_ptr<ssl_st, void (*)(ssl_st*)> ssl_;
};

}  // namespace ringfeed::net
