// resolve_link(), which peer_settings.h declares. It works out how a peer is reached (transport,
// TLS, addresses and login), and reports the combinations of keys that cannot work.
//
// Several rules depend on where a key is set. A key in the peer's own block was meant for that
// peer, so a conflict with it is reported. An inherited key may have been meant only for the other
// peers, so it is usually ignored where it does not apply.
#include <fmt/format.h>

#include "common/path.h"
#include "feeder/config/keys/peer_settings.h"
#include "feeder/config/password_file.h"

namespace ringfeed::config {
namespace {

constexpr std::string_view kImplicitTlsPort = "563";

// Describes a file that cannot be used, and what to do about it.
std::string with_advice(const Error& error) {
  const char* advice = error.kind == ErrorKind::access_denied ? "let the feeder's user read it"
                       : error.kind == ErrorKind::not_found   ? "create it, or correct the path"
                                                              : "correct the file";
  return fmt::format("{}; {}", error.message, advice);
}

class LinkResolver {
 public:
  LinkResolver(Scope& scope, const std::string& name, const PeerContext& context)
      : scope_(scope), name_(name), context_(context) {}

  LinkSettings resolve() {
    resolve_transport();
    resolve_rnews();
    resolve_tls();
    resolve_addresses();
    resolve_login();
    link_.streaming = scope_.flag("streaming");
    link_.headers_only = scope_.flag("headers-only");
    link_.compress = scope_.flag("compress");
    link_.batch_size = scope_.size("batch-size");
    return std::move(link_);
  }

 private:
  void report(Severity severity, const ScopedValue& about, std::string_view cause) const {
    context_.findings.add(severity, about.place, cause);
  }

  bool is_set(std::string_view key) const { return !scope_.text(key).empty(); }

  // Whether the key is set in the peer's own block, rather than inherited.
  bool is_own(std::string_view key) const {
    return is_set(key) && !name_.empty() && scope_[key].depth == scope_.depth();
  }

  // Makes the path absolute, and returns it. It is empty if the key is unset.
  std::string resolve_path(std::string_view key, const std::string& base) {
    if (is_set(key)) scope_.set_effective(key, join_path(base, scope_.text(key)), "");
    return scope_.text(key);
  }

  void refuse_with_transport(std::string_view key) {
    report(Severity::error, scope_.nearer(key, "transport"),
           fmt::format("\"{}: {}\" cannot work with \"transport: {}\"", key, scope_.text(key),
                       scope_.text("transport")));
  }

  // Turns off a key that the transport cannot use, if it is inherited from outside the block that
  // chooses the transport. Otherwise the two conflict.
  void drop_for_transport(std::string_view key) {
    if (!scope_.flag(key)) return;
    if (scope_[key].depth >= scope_["transport"].depth) {
      refuse_with_transport(key);
    } else {
      scope_.set_effective(key, find_key(key)->default_text, "not with this transport");
    }
  }

  void resolve_transport() {
    link_.transport = scope_.choice<Transport>("transport");
    // These two are never turned off, even if inherited. Without headers-only the peer would get
    // bodies, and without STARTTLS it would get articles in the clear.
    if (link_.transport != Transport::nntp && scope_.flag("headers-only")) {
      refuse_with_transport("headers-only");
    }
    if (link_.transport == Transport::nntp_v2 && scope_.choice<Tls>("tls") == Tls::starttls) {
      refuse_with_transport("tls");
    }
    if (link_.transport == Transport::rnews) drop_for_transport("tls");
    if (link_.transport == Transport::rnews || link_.transport == Transport::nntp_v2) {
      drop_for_transport("compress");
    }
  }

  void resolve_rnews() {
    constexpr std::string_view kDirectory = "rnews-directory";
    constexpr std::string_view kCommand = "rnews-command";
    if (link_.transport != Transport::rnews) {
      for (const std::string_view key : {kDirectory, kCommand}) {
        if (is_own(key)) {
          report(Severity::error, scope_[key], fmt::format("{} needs \"transport: rnews\"", key));
        }
      }
      return;
    }
    // Positive if the directory is set in a block nearer the peer than the command is.
    const int lead = scope_[kDirectory].depth - scope_[kCommand].depth;
    const bool both = is_set(kDirectory) && is_set(kCommand);
    if (both && lead != 0) {
      scope_.set_effective(lead > 0 ? kCommand : kDirectory, "", "the nearer of the two counts");
    } else if (is_set(kDirectory) == is_set(kCommand)) {
      report(Severity::error, scope_[both ? kCommand : "transport"],
             "\"transport: rnews\" needs either rnews-directory or rnews-command");
    }
    link_.rnews_directory = resolve_path(kDirectory, context_.batch_folder);
    link_.rnews_command = split_command(scope_.text(kCommand)).value_or(std::vector<std::string>());
    if (!link_.rnews_command.empty() && link_.rnews_command[0].find('/') != std::string::npos) {
      link_.rnews_command[0] = join_path(context_.config_folder, link_.rnews_command[0]);
    }
  }

  // A missing file stops only this peer, when it connects, so it does not fail the load.
  std::string tls_file(std::string_view key) {
    std::string path = resolve_path(key, context_.config_folder);
    if (!path.empty() && !exists(path)) {
      report(Severity::mistake, scope_[key],
             with_advice(os_error(fmt::format("{} {}", key, path))));
    }
    return path;
  }

  void resolve_tls() {
    link_.tls = scope_.choice<Tls>("tls");
    if (link_.tls == Tls::none) {
      for (const std::string_view key :
           {"tls-ca-file", "tls-name", "tls-fingerprint", "tls-cert-file", "tls-key-file"}) {
        if (!is_own(key)) continue;
        // Unless TLS was turned off on purpose, the operator believes that this link is private.
        report(is_own("tls") ? Severity::warning : Severity::error, scope_[key],
               fmt::format("{} needs \"tls: starttls\" or \"tls: implicit\"", key));
      }
      return;
    }
    if (link_.tls == Tls::implicit && !scope_["port-number"].is_written()) {
      scope_.set_effective("port-number", kImplicitTlsPort, "for implicit TLS");
    }
    if (is_set("tls-key-file") && !is_set("tls-cert-file")) {
      report(Severity::error, scope_["tls-key-file"], "tls-key-file needs tls-cert-file");
    }
    link_.tls_ca_file = tls_file("tls-ca-file");
    link_.tls_cert_file = tls_file("tls-cert-file");
    link_.tls_key_file = tls_file("tls-key-file");
    if (link_.tls_key_file.empty() && !link_.tls_cert_file.empty()) {
      link_.tls_key_file = link_.tls_cert_file;
      scope_.set_effective("tls-key-file", link_.tls_key_file, "tls-cert-file");
    }
    link_.tls_fingerprint = parse_fingerprint(scope_.text("tls-fingerprint")).value_or("");
  }

  BindAddress bind_address(std::string_view key) const {
    const std::string& text = scope_.text(key);
    return {text != "none", text == "none" || text == "any" ? "" : text};
  }

  void resolve_addresses() {
    if (!is_set("ip-name")) scope_.set_effective("ip-name", name_, "the peer's name");
    if (!is_set("tls-name")) scope_.set_effective("tls-name", scope_.text("ip-name"), "ip-name");
    if (scope_.flag("force-ipv4")) {
      scope_.set_effective("bindaddress6", "none", "force-ipv4");
      if (scope_.text("bindaddress") == "none") {
        scope_.set_effective("bindaddress", "any", "force-ipv4");
      }
    }
    if (scope_.text("bindaddress") == "none" && scope_.text("bindaddress6") == "none") {
      report(Severity::warning, scope_.nearer("bindaddress6", "bindaddress"),
             "bindaddress and bindaddress6 cannot both be none; both are ignored");
      scope_.set_effective("bindaddress", "any", "both were none");
      scope_.set_effective("bindaddress6", "any", "both were none");
    }
    link_.ip_name = scope_.text("ip-name");
    link_.tls_name = scope_.text("tls-name");
    link_.port = static_cast<std::uint16_t>(scope_.count("port-number"));
    link_.bind4 = bind_address("bindaddress");
    link_.bind6 = bind_address("bindaddress6");
  }

  // A bad file does not fail the load. It stops only this peer, which reads the file again for each
  // connection.
  void resolve_password_file() {
    link_.password_file = resolve_path("password-file", context_.config_folder);
    const auto password = read_password_file(context_.reader, link_.password_file);
    if (password) {
      scope_.set_effective("password", password->reveal(), "password-file");
    } else {
      report(Severity::mistake, scope_["password-file"], with_advice(password.error()));
    }
  }

  void resolve_login() {
    if (is_set("password") && is_own("password-file")) {
      report(Severity::error, scope_["password-file"], "set password or password-file, not both");
    } else if (is_set("password") && is_set("password-file")) {
      scope_.set_effective("password-file", "", "the peer has its own password");
    }
    if (is_set("username") && !is_own("username") && !is_set("password-file")) {
      if (!name_.empty()) {
        report(
            Severity::warning, scope_["username"],
            "username is inherited only by peers with a password-file; the others need their own");
      }
      scope_.set_effective("username", "", "not inherited");
    }
    if (is_set("username") && is_set("password-file")) resolve_password_file();

    if (is_set("username") && (is_set("password") || is_set("password-file"))) {
      link_.username = scope_.text("username");
      link_.password = Secret(scope_.text("password"));
      if (const Result<> checked = check_login(link_); !checked) {
        report(Severity::mistake, scope_["username"],
               fmt::format("peer {} cannot log in: {}", name_, checked.error().message));
      }
      return;
    }
    for (const std::string_view key : {"username", "password", "password-file"}) {
      if (!is_own(key)) continue;
      report(
          Severity::warning, scope_[key],
          fmt::format("peer {} will not log in: it needs both a username and a password", name_));
    }
  }

  Scope& scope_;
  const std::string& name_;
  const PeerContext& context_;
  LinkSettings link_;
};

}  // namespace

LinkSettings resolve_link(Scope& scope, const std::string& name, const PeerContext& context) {
  return LinkResolver(scope, name, context).resolve();
}

}  // namespace ringfeed::config
