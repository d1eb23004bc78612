// The client's side of TLS, with no socket. It reads the bytes given to set_input(), and appends
// all that it has to send to the outbox `wire`, which the caller must then flush.
//
// The handshake succeeds only if the peer's certificate passes the link's checks of chain, name and
// fingerprint. After an error the filter is of no further use.
//
// Only its link's thread may use it.
#pragma once

#include <span>

#include "common/outbox.h"
#include "feeder/net/filters/tls_contexts.h"
#include "feeder/net/link.h"

struct ssl_st;
struct x509_store_ctx_st;

namespace ringfeed::net {

class TlsFilter {
 public:
  // `link` and `wire` must outlive the filter.
  static Result<std::unique_ptr<TlsFilter>> create(const TlsContext& context,
                                                   const config::LinkSettings& link, Outbox& wire);
  TlsFilter(const config::LinkSettings& link, Outbox& wire);
  TlsFilter(const TlsFilter&) = delete;
  ~TlsFilter();

  // `bytes` are not copied. They must last until handshake() returns false, or decrypt() returns
  // nothing, by which time all of them have been used.
  void set_input(std::string_view bytes) { input_ = bytes; }

  // Takes the handshake as far as the input allows. Returns true once the peer is verified, and
  // false if more input is needed. decrypt() and encrypt() are for after it has returned true.
  Result<bool> handshake();

  // Returns the next decrypted bytes, which lie in `buffer`. Empty when more input is needed.
  Result<std::string_view> decrypt(std::span<char> buffer);

  // Encrypts from `plain` until that is empty, or `wire` holds at least `wire_limit` bytes.
  Result<> encrypt(Outbox& plain, std::size_t wire_limit);

  // Does nothing during the handshake, or after a failure.
  void send_close_notify();

  // Such as "TLSv1.3 TLS_AES_256_GCM_SHA384", once the handshake is over.
  std::string description() const;

  // The kind of the error that a call has returned. It is `other` if the peer only closed.
  LinkFailure failure() const { return failure_; }

 private:
  friend struct TlsCallbacks;

  bool set_expected_name();
  bool accepts(bool chain_is_good, x509_store_ctx_st* store);
  Error fail(std::string_view what);

  const config::LinkSettings& link_;
  Outbox& wire_;
  std::string name_;  // what the peer's certificate must be for
  std::string_view input_;
  std::string certificate_problem_;  // why we refused the peer's certificate
  LinkFailure failure_ = LinkFailure::other;
  std::unique_ptr<ssl_st, void (*)(ssl_st*)> ssl_;
};

}  // namespace ringfeed::net
