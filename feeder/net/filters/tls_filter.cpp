#include "feeder/net/filters/tls_filter.h"

#include <fmt/format.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <array>

#include "feeder/net/address.h"

namespace ringfeed::net {
namespace {

constexpr std::size_t kRecordBytes = SSL3_RT_MAX_PLAIN_LENGTH;
constexpr unsigned kNameFlags = X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS;

std::string fingerprint_of(const X509* certificate) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest{};
  unsigned length = 0;
  X509_digest(certificate, EVP_sha256(), digest.data(), &length);
  return {digest.begin(), digest.begin() + length};
}

// As `openssl x509 -fingerprint` prints it.
std::string with_colons(std::string_view digest) {
  std::string text;
  for (const unsigned char byte : digest) {
    text += fmt::format("{}{:02X}", text.empty() ? "" : ":", byte);
  }
  return text;
}

// `reason` is OpenSSL's. The alerts are how the peer says that it refuses our certificate.
bool is_about_certificate(int reason) {
  switch (reason) {
    case SSL_R_CERTIFICATE_VERIFY_FAILED:
    case SSL_R_SSLV3_ALERT_BAD_CERTIFICATE:
    case SSL_R_SSLV3_ALERT_CERTIFICATE_EXPIRED:
    case SSL_R_SSLV3_ALERT_CERTIFICATE_REVOKED:
    case SSL_R_SSLV3_ALERT_CERTIFICATE_UNKNOWN:
    case SSL_R_SSLV3_ALERT_NO_CERTIFICATE:
    case SSL_R_SSLV3_ALERT_UNSUPPORTED_CERTIFICATE:
    case SSL_R_TLSV13_ALERT_CERTIFICATE_REQUIRED:
      return true;
    default:
      return false;
  }
}

bool is_about_name(int problem) {
  return problem == X509_V_ERR_HOSTNAME_MISMATCH || problem == X509_V_ERR_IP_ADDRESS_MISMATCH;
}

}  // namespace

// The functions that OpenSSL calls: a BIO that reads the filter's input and writes to its outbox,
// and the check of a certificate.
struct TlsCallbacks {
  static int write(BIO* bio, const char* bytes, std::size_t size, std::size_t* written) {
    static_cast<TlsFilter*>(BIO_get_data(bio))->wire_.append({bytes, size});
    *written = size;
    return 1;
  }

  static int read(BIO* bio, char* buffer, std::size_t room, std::size_t* count) {
    std::string_view& input = static_cast<TlsFilter*>(BIO_get_data(bio))->input_;
    BIO_clear_retry_flags(bio);
    if (input.empty()) BIO_set_retry_read(bio);
    *count = input.copy(buffer, room);
    input.remove_prefix(*count);
    return *count > 0 ? 1 : 0;
  }

  static long control(BIO*, int command, long, void*) { return command == BIO_CTRL_FLUSH ? 1 : 0; }

  static int verify(int good, X509_STORE_CTX* store) {
    const auto* ssl =
        static_cast<SSL*>(X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx()));
    return static_cast<TlsFilter*>(SSL_get_app_data(ssl))->accepts(good == 1, store) ? 1 : 0;
  }

  static const BIO_METHOD* method() {
    static const BIO_METHOD* const method = [] {
      BIO_METHOD* made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "ringfeed");
      RINGFEED_ASSERT(made != nullptr);
      BIO_meth_set_write_ex(made, write);
      BIO_meth_set_read_ex(made, read);
      BIO_meth_set_ctrl(made, control);
      return made;
    }();
    return method;
  }
};

TlsFilter::TlsFilter(const config::LinkSettings& link, Outbox& wire)
    : link_(link),
      wire_(wire),
      name_(link.tls_name.empty() ? link.ip_name : link.tls_name),
      ssl_(nullptr, SSL_free) {
  if (name_.ends_with('.')) name_.pop_back();
}

TlsFilter::~TlsFilter() = default;

Result<std::unique_ptr<TlsFilter>> TlsFilter::create(const TlsContext& context,
                                                     const config::LinkSettings& link,
                                                     Outbox& wire) {
  auto filter = std::make_unique<TlsFilter>(link, wire);
  ERR_clear_error();
  filter->ssl_.reset(SSL_new(context.get()));
  SSL* ssl = filter->ssl_.get();
  BIO* bio = ssl != nullptr ? BIO_new(TlsCallbacks::method()) : nullptr;
  if (bio == nullptr) return filter->fail("TLS cannot start");
  BIO_set_data(bio, filter.get());
  SSL_set_bio(ssl, bio, bio);
  SSL_set_app_data(ssl, filter.get());
  SSL_set_verify(ssl, SSL_VERIFY_PEER, TlsCallbacks::verify);
  SSL_set_connect_state(ssl);
  if (!filter->set_expected_name())
    return Error{fmt::format("TLS: bad name \"{}\"", filter->name_)};
  return filter;
}

// Returns false if the name cannot be used.
bool TlsFilter::set_expected_name() {
  // To OpenSSL, an empty name means any name, and a leading dot any name below it.
  if (name_.empty() || name_.starts_with('.')) return false;
  X509_VERIFY_PARAM* checks = SSL_get0_param(ssl_.get());
  if (Address::parse(name_)) {  // SNI may not carry an address
    return X509_VERIFY_PARAM_set1_ip_asc(checks, name_.substr(0, name_.find('%')).c_str()) == 1;
  }
  X509_VERIFY_PARAM_set_hostflags(checks, kNameFlags);
  return X509_VERIFY_PARAM_set1_host(checks, name_.data(), name_.size()) == 1 &&
         SSL_set_tlsext_host_name(ssl_.get(), name_.c_str()) == 1;
}

// OpenSSL calls this for each certificate of the chain, and for each problem that it finds, when
// `chain_is_good` is false. Returning false ends the handshake.
bool TlsFilter::accepts(bool chain_is_good, X509_STORE_CTX* store) {
  if (!link_.tls_fingerprint.empty()) {
    const std::string seen = fingerprint_of(X509_STORE_CTX_get0_cert(store));
    if (seen != link_.tls_fingerprint) {
      certificate_problem_ =
          "certificate does not match tls-fingerprint: it has " + with_colons(seen);
      return false;
    }
  }
  if (chain_is_good) return true;

  const int problem = X509_STORE_CTX_get_error(store);
  if (!needs_trusted_chain(link_)) {
    // The fingerprint has identified the peer, so problems with the chain do not matter. A wrong
    // name matters only if tls-name asks for a name other than ip-name.
    const bool named = !link_.tls_name.empty() && link_.tls_name != link_.ip_name;
    if (!named || !is_about_name(problem)) return true;
  }
  certificate_problem_ =
      fmt::format("certificate is not {}: {}",
                  is_about_name(problem) ? "for the name " + name_ : std::string("trusted"),
                  X509_verify_cert_error_string(problem));
  return false;
}

Result<bool> TlsFilter::handshake() {
  ERR_clear_error();
  const int result = SSL_do_handshake(ssl_.get());
  if (result != 1) {
    if (SSL_get_error(ssl_.get(), result) == SSL_ERROR_WANT_READ) return false;
    return fail("TLS handshake failed");
  }
  // An anonymous cipher, should the system's configuration allow one, skips verification.
  if (SSL_get0_peer_certificate(ssl_.get()) == nullptr) {
    certificate_problem_ = "the peer has no certificate";
    return fail("TLS handshake failed");
  }
  return true;
}

Result<std::string_view> TlsFilter::decrypt(std::span<char> buffer) {
  if (input_.empty() && SSL_has_pending(ssl_.get()) == 0) return std::string_view();
  ERR_clear_error();
  std::size_t count = 0;
  const int result = SSL_read_ex(ssl_.get(), buffer.data(), buffer.size(), &count);
  if (result == 1) return std::string_view(buffer.data(), count);
  const int cause = SSL_get_error(ssl_.get(), result);
  if (cause == SSL_ERROR_WANT_READ) return std::string_view();
  if (cause == SSL_ERROR_ZERO_RETURN) return Error{"connection closed by the peer"};
  return fail("TLS failed");
}

Result<> TlsFilter::encrypt(Outbox& plain, std::size_t wire_limit) {
  std::array<char, kRecordBytes> joined;
  while (!plain.empty() && wire_.size() < wire_limit) {
    std::string_view record = plain.front().substr(0, kRecordBytes);
    // Each record has a fixed cost, well above that of copying small pieces into a full one.
    const bool in_place = record.size() == std::min(kRecordBytes, plain.size());
    if (!in_place) {
      std::size_t size = 0;
      while (!plain.empty() && size < joined.size()) {
        const std::size_t count = plain.front().copy(joined.data() + size, joined.size() - size);
        plain.consume(count);
        size += count;
      }
      record = {joined.data(), size};
    }
    std::size_t written = 0;
    if (SSL_write_ex(ssl_.get(), record.data(), record.size(), &written) != 1) {
      return fail("TLS failed");
    }
    if (in_place) plain.consume(written);
  }
  return {};
}

std::string TlsFilter::description() const {
  return fmt::format("{} {}", SSL_get_version(ssl_.get()), SSL_get_cipher_name(ssl_.get()));
}

void TlsFilter::send_close_notify() {
  if (failure_ == LinkFailure::other && SSL_is_init_finished(ssl_.get()) == 1)
    SSL_shutdown(ssl_.get());
  ERR_clear_error();
}

Error TlsFilter::fail(std::string_view what) {
  const int reason = ERR_GET_REASON(ERR_peek_error());
  const bool is_certificate = !certificate_problem_.empty() || is_about_certificate(reason);
  failure_ = is_certificate ? LinkFailure::certificate : LinkFailure::tls;
  std::string cause = take_tls_error();
  if (reason == SSL_R_WRONG_VERSION_NUMBER) cause = "the peer sent something that is not TLS";
  return {fmt::format("{}: {}", what, certificate_problem_.empty() ? cause : certificate_problem_)};
}

}  // namespace ringfeed::net
