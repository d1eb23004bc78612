#include "feeder/peer/advice.h"

#include <utility>

namespace ringfeed::peer {
namespace {

// By words of innd's reply.
constexpr std::pair<std::string_view, std::string_view> kRejectionAdvice[] = {
    {"Too old",
     "the peer takes old articles only with 'artcutoff: 0' in its inn.conf; "
     "'ctlinnd param c 0' there applies that at once"},
    {"Unwanted newsgroup",
     "the peer lacks these groups: create them there with 'ctlinnd newgroup', or leave them out "
     "of its feed"},
    {"Unwanted distribution", "the peer's ME entry in newsfeeds leaves out this distribution"},
    {"Unwanted site", "the peer's ME entry in newsfeeds excludes a name that is in Path"},
    {"Unapproved", "the group is moderated at the peer, and these articles have no Approved"},
    {"exceeds local limit", "raise maxartsize in the peer's inn.conf, or set max-size here"},
    {"in the future", "the clock of this server or of the peer is wrong"},
    {"\" header", "the articles' headers are flawed, which 'ringfeed --repair --send' can mend"},
};

}  // namespace

bool ConnectionFailure::is_about_login() const {
  if (reply && reply->was_login_forbidden) return false;
  // Before RFC 4643, servers answered a wrong password with 482 or 502.
  return reply && (reply->code == 480 || reply->code == 481 ||
                   (reply->command == nntp::Command::authinfo_pass && reply->code != 400));
}

bool ConnectionFailure::needs_operator() const {
  return is_about_login() || (reply && (reply->code == 480 || reply->code == 502)) ||
         link == net::LinkFailure::certificate || link == net::LinkFailure::password_file ||
         link == net::LinkFailure::tls_files;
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

std::string_view cure_for_rejection(std::string_view reply) {
  for (const auto& [words, advice] : kRejectionAdvice) {
    if (reply.find(words) != std::string_view::npos) return advice;
  }
  return {};
}

std::string advice_for_hold(std::string_view reason) {
  const std::string_view cure = cure_for_rejection(reason);
  return std::string(cure.empty() ? "ask the peer's operator, whose news log says why" : cure);
}

std::string advice_for(Trouble trouble, std::string_view peer, std::string_view reason) {
  if (trouble == Trouble::rejecting && !cure_for_rejection(reason).empty()) {
    return std::string(cure_for_rejection(reason));
  }
  constexpr std::string_view kPlaceholder = "PEER";
  std::string advice(kind_of(trouble).advice);
  for (std::size_t at = 0; (at = advice.find(kPlaceholder, at)) != std::string::npos;) {
    advice.replace(at, kPlaceholder.size(), peer);
    at += peer.size();
  }
  return advice;
}

}  // namespace ringfeed::peer
