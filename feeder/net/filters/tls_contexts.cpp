#include "feeder/net/filters/tls_contexts.h"

#include <fmt/format.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <unistd.h>

#include <cstdlib>
#include <system_error>

namespace ringfeed::net {
namespace {

// Renewed certificates are picked up with no signal from the operator.
constexpr Seconds kRereadPeriod = 1h;

Error file_error(std::string_view key, const std::string& path) {
  return {fmt::format("TLS: {} {}: {}", key, path, take_tls_error())};
}

// A statically linked OpenSSL looks for certificates where the system that built it keeps them. If
// that folder does not exist here, and the environment names no other, the bundles of the common
// distributions are tried.
void load_bundle_of_other_systems(SSL_CTX* context) {
  if (std::getenv(X509_get_default_cert_file_env()) != nullptr ||
      std::getenv(X509_get_default_cert_dir_env()) != nullptr ||
      ::access(X509_get_default_cert_dir(), F_OK) == 0) {
    return;
  }
  for (const char* bundle : {"/etc/ssl/certs/ca-certificates.crt",
                             "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"}) {
    if (::access(bundle, F_OK) != 0) continue;
    SSL_CTX_load_verify_file(context, bundle);
    return;
  }
}

Result<> load_trust(SSL_CTX* context, const config::LinkSettings& link) {
  if (link.tls_ca_file.empty()) {
    SSL_CTX_set_default_verify_paths(context);
    // That call reports success even if it could open no file. An empty store must not be cached
    // merely because the process was out of descriptors.
    const auto lacks_descriptors = [] { return errno == EMFILE || errno == ENFILE; };
    if (!lacks_descriptors()) load_bundle_of_other_systems(context);
    if (lacks_descriptors()) return os_error("TLS: the system's certificates");
    return {};
  }
  if (SSL_CTX_load_verify_file(context, link.tls_ca_file.c_str()) != 1) {
    return file_error("tls-ca-file", link.tls_ca_file);
  }
  // Whatever the operator put in the file is trusted, root or not.
  X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
  return {};
}

Result<> load_identity(SSL_CTX* context, const config::LinkSettings& link) {
  if (link.tls_cert_file.empty()) return {};
  // Nobody is there to type a pass phrase.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return -1; });
  if (SSL_CTX_use_certificate_chain_file(context, link.tls_cert_file.c_str()) != 1) {
    return file_error("tls-cert-file", link.tls_cert_file);
  }
  const std::string& key = link.tls_key_file.empty() ? link.tls_cert_file : link.tls_key_file;
  if (SSL_CTX_use_PrivateKey_file(context, key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context) != 1) {
    return file_error("tls-key-file", key);
  }
  return {};
}

// With `with_trust` false, no trusted certificates are loaded.
Result<TlsContext> make_context(const config::LinkSettings& link, bool with_trust) {
  ERR_clear_error();
  TlsContext context(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  if (!context) return Error{"TLS: " + take_tls_error()};
  if (SSL_CTX_get_min_proto_version(context.get()) < TLS1_2_VERSION) {
    SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  }
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION);
  SSL_CTX_set_session_cache_mode(context.get(), SSL_SESS_CACHE_OFF);
  errno = 0;
  if (with_trust) {
    if (auto loaded = load_trust(context.get(), link); !loaded) return loaded.error();
  }
  if (auto loaded = load_identity(context.get(), link); !loaded) return loaded.error();
  return context;
}

std::string key_of(const config::LinkSettings& link) {
  return fmt::format("{}\n{}\n{}\n{}", needs_trusted_chain(link), link.tls_ca_file,
                     link.tls_cert_file, link.tls_key_file);
}

}  // namespace

Result<> check_tls_files(const config::LinkSettings& link) {
  if (link.tls_ca_file.empty() && link.tls_cert_file.empty()) return {};
  // The system's certificates are slow to read, and are not the link's own.
  const auto context = make_context(link, !link.tls_ca_file.empty());
  return context ? Result<>() : context.error();
}

bool needs_trusted_chain(const config::LinkSettings& link) {
  return link.tls_fingerprint.empty() || !link.tls_ca_file.empty();
}

std::string take_tls_error() {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "unknown error";
}

TlsContexts::TlsContexts(Background& background, std::function<Instant()> now)
    : now_(std::move(now)), jobs_(background) {
  // A background thread may still be inside the library when the process exits.
  OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, nullptr);
}

void TlsContexts::expire(const config::LinkSettings& link) {
  // A context with only the system's certificates is kept. It is slow to read, and peers that are
  // doing well share it.
  if (!link.tls_ca_file.empty() || !link.tls_cert_file.empty()) cache_.erase(key_of(link));
}

void TlsContexts::load(const config::LinkSettings& link, const Waiter<Result<TlsContext>>& waiter) {
  const std::string key = key_of(link);
  const auto known = cache_.find(key);
  if (known != cache_.end() && now_() < known->second.good_until) {
    call_waiter(waiter, Result<TlsContext>(known->second.context));
    return;
  }
  const auto remember = [this, key](const Result<TlsContext>& context) {
    if (context) cache_.insert_or_assign(key, CachedContext{*context, now_() + kRereadPeriod});
  };
  jobs_.run(
      key, [link] { return make_context(link, needs_trusted_chain(link)); }, remember, waiter);
}

}  // namespace ringfeed::net
