#include "feeder/peer/advice.h"

namespace ringfeed::peer {

bool ConnectionFailure::is_about_login() const {
  if (reply && reply->was_login_forbidden) return false;
  // Before RFC 4643, servers answered a wrong password with 482 or 502.
  return reply && (reply->code == 480 || reply->code == 481 ||
                   (reply->command == nntp::Command::authinfo_pass && reply->code != 400));
}

std::string_view advice_for(const ConnectionFailure& failure) {
  const std::optional<nntp::FatalReply>& reply = failure.reply;
  if (failure.link == net::LinkFailure::certificate) {
    return "check tls-name, tls-ca-file and tls-fingerprint";
  }
  if (failure.link == net::LinkFailure::password_file) return "check password-file";
  if (failure.link == net::LinkFailure::tls_files) {
    return "check tls-ca-file, tls-cert-file and tls-key-file";
  }
  if (failure.link == net::LinkFailure::tls ||
      (reply && reply->command == nntp::Command::starttls)) {
    return "check that tls and port-number agree with what the peer offers";
  }
  if (!failure.had_connected) return "check ip-name, port-number, and any firewall on the way";
  if (!reply) return {};
  if (reply->code == 480 && reply->was_login_forbidden) {
    return "the peer may allow a login only over TLS: set tls, or ask its operator";
  }
  if (reply->code == 480) return "the peer wants a login: set username and password in its block";
  if (failure.is_about_login()) return "check username and password";
  if (reply->code == 400) return "the peer is throttled, or has too many connections from here";
  if (reply->code == 502) return "ask the peer to allow this address in its incoming.conf";
  return {};
}

std::string_view advice_for(Trouble trouble) {
  switch (trouble) {
    case Trouble::none:
      break;
    case Trouble::down:
      return "'ringfeedctl probe PEER' shows how far a connection gets";
    case Trouble::paused:
      return "'ringfeedctl resume PEER' ends the pause";
    case Trouble::unconfigured:
      return "add the peer to the configuration, or give up on it with 'ringfeedctl queue drop'";
    case Trouble::deferring:
      return "the articles are kept; if this lasts, ask the peer's operator";
    case Trouble::rejecting:
      return "ask the peer's operator; innd writes its reasons only to its own log 'news'";
    case Trouble::dropping:
      return "check the peer's keys; 'ringfeedctl resend' queues the articles again";
    case Trouble::missing:
      return "check news-spool, and whether the backlog is older than the spool's retention";
    case Trouble::failing:
      return "run 'ringfeedctl probe PEER'; after a cure, 'queue requeue' returns what was set "
             "aside";
  }
  return {};
}

}  // namespace ringfeed::peer
