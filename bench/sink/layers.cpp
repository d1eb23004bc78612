#include "bench/sink/layers.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <zlib.h>

#include <array>

namespace ringfeed::sink {
namespace {

template <class T>
using Owned = std::unique_ptr<T, void (*)(T*)>;
using Deliver = std::function<void(std::string_view)>;

class DeflateLayer final : public SinkLayer {
 public:
  DeflateLayer() {
    constexpr int kRawWindow = -15;
    const int inflating = inflateInit2(&in_, kRawWindow);
    const int deflating = deflateInit2(&out_, 1, Z_DEFLATED, kRawWindow, 8, Z_DEFAULT_STRATEGY);
    RINGFEED_ASSERT(inflating == Z_OK && deflating == Z_OK);
  }
  DeflateLayer(const DeflateLayer&) = delete;
  ~DeflateLayer() override {
    inflateEnd(&in_);
    deflateEnd(&out_);
  }

  bool decode(std::string_view bytes, const Deliver& deliver) override {
    return pump(in_, inflate, bytes, deliver);
  }

  void encode(std::string& bytes) override {
    if (bytes.empty()) return;
    const std::string plain = std::exchange(bytes, {});
    pump(out_, deflate, plain, [&](std::string_view piece) { bytes += piece; });
  }

 private:
  // Runs all of `bytes` through `code`, which is inflate or deflate. Returns false if the stream is
  // corrupt or has ended.
  static bool pump(z_stream& stream, int (*code)(z_stream*, int), std::string_view bytes,
                   const Deliver& deliver) {
    std::array<char, 65536> piece;
    stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
    stream.avail_in = bytes.size();
    do {
      stream.next_out = reinterpret_cast<Bytef*>(piece.data());
      stream.avail_out = piece.size();
      const int status = code(&stream, Z_SYNC_FLUSH);
      deliver({piece.data(), piece.size() - stream.avail_out});
      if (status != Z_OK && status != Z_BUF_ERROR) return false;
    } while (stream.avail_out == 0);
    return true;
  }

  z_stream in_{};
  z_stream out_{};
};

class TlsLayer final : public SinkLayer {
 public:
  explicit TlsLayer(SSL_CTX* context) : ssl_(SSL_new(context), SSL_free) {
    RINGFEED_ASSERT(ssl_ != nullptr);
    SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    SSL_set_accept_state(ssl_.get());
  }

  bool decode(std::string_view bytes, const Deliver& deliver) override {
    BIO_write(SSL_get_rbio(ssl_.get()), bytes.data(), static_cast<int>(bytes.size()));
    std::array<char, SSL3_RT_MAX_PLAIN_LENGTH> record;
    ERR_clear_error();
    while (true) {
      const int count = SSL_read(ssl_.get(), record.data(), record.size());
      if (count <= 0) return SSL_get_error(ssl_.get(), count) == SSL_ERROR_WANT_READ;
      deliver({record.data(), static_cast<std::size_t>(count)});
    }
  }

  void encode(std::string& bytes) override {
    unsent_ += bytes;
    if (!unsent_.empty() && SSL_is_init_finished(ssl_.get()) != 0) {
      SSL_write(ssl_.get(), unsent_.data(), static_cast<int>(unsent_.size()));
      unsent_.clear();
    }
    BIO* out = SSL_get_wbio(ssl_.get());
    bytes.resize(BIO_ctrl_pending(out));
    if (!bytes.empty()) BIO_read(out, bytes.data(), static_cast<int>(bytes.size()));
  }

 private:
  Owned<SSL> ssl_;
  std::string unsent_;  // the greeting waits here for the handshake
};

// Makes `certificate` a self-signed one for localhost. Returns false if OpenSSL fails.
bool fill_and_sign(X509* certificate, EVP_PKEY* key) {
  constexpr long kDay = 86'400;
  const Owned<X509_EXTENSION> names(
      X509V3_EXT_conf_nid(nullptr, nullptr, NID_subject_alt_name, "DNS:localhost,IP:127.0.0.1"),
      X509_EXTENSION_free);
  X509_NAME* subject = X509_get_subject_name(certificate);
  const auto* host = reinterpret_cast<const unsigned char*>("localhost");
  return names && X509_set_version(certificate, X509_VERSION_3) == 1 &&
         ASN1_INTEGER_set(X509_get_serialNumber(certificate), 1) == 1 &&
         X509_gmtime_adj(X509_getm_notBefore(certificate), -kDay) != nullptr &&
         X509_gmtime_adj(X509_getm_notAfter(certificate), 365 * kDay) != nullptr &&
         X509_NAME_add_entry_by_txt(subject, "CN", MBSTRING_ASC, host, -1, -1, 0) == 1 &&
         X509_set_issuer_name(certificate, subject) == 1 &&
         X509_add_ext(certificate, names.get(), -1) == 1 &&
         X509_set_pubkey(certificate, key) == 1 && X509_sign(certificate, key, EVP_sha256()) > 0;
}

}  // namespace

std::unique_ptr<SinkLayer> make_deflate_layer() { return std::make_unique<DeflateLayer>(); }

Result<TlsIdentity> TlsIdentity::generate() {
  TlsIdentity identity;
  identity.context_.reset(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  SSL_CTX* context = identity.context_.get();
  const Owned<EVP_PKEY> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"), EVP_PKEY_free);
  const Owned<X509> certificate(X509_new(), X509_free);
  std::array<unsigned char, 32> digest{};
  if (context == nullptr || !key || !certificate || !fill_and_sign(certificate.get(), key.get()) ||
      SSL_CTX_use_certificate(context, certificate.get()) != 1 ||
      SSL_CTX_use_PrivateKey(context, key.get()) != 1 ||
      X509_digest(certificate.get(), EVP_sha256(), digest.data(), nullptr) != 1) {
    return Error{
        fmt::format("cannot make a certificate: {}", ERR_error_string(ERR_get_error(), nullptr))};
  }
  identity.fingerprint_ = fmt::format("{:02x}", fmt::join(digest, ""));
  return identity;
}

std::unique_ptr<SinkLayer> TlsIdentity::make_layer() const {
  return std::make_unique<TlsLayer>(context_.get());
}

}  // namespace ringfeed::sink
