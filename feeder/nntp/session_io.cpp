#include "feeder/nntp/session_io.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/text.h"
#include "feeder/config/password_file.h"

namespace ringfeed::nntp {
namespace {

// Below this, a copy costs less than two more pieces in a gathered send.
constexpr std::size_t kCopyBelow = kKiB;

constexpr std::size_t kQuoteLimit = 300;

// Some servers change the case of a command that they echo.
std::size_t find_ignoring_case(std::string_view text, std::string_view part) {
  const auto* found = std::search(text.begin(), text.end(), part.begin(), part.end(),
                                  [](char a, char b) { return to_lower(a) == to_lower(b); });
  return found == text.end() ? std::string_view::npos : found - text.begin();
}

}  // namespace

void SessionIo::say_password(std::string_view start) {
  write_line(start, std::string_view(" "), std::string_view(settings_.password.reveal()));
  if (events_.wants_line()) show_command({start, " ***"});
}

void SessionIo::show_command(std::initializer_list<std::string_view> parts) {
  std::string line;
  for (const std::string_view part : parts) line += part;
  events_.on_line(Speaker::client, without_password(line));
}

void SessionIo::transmit(OutgoingArticle&& article) {
  if (events_.wants_line()) show_command({"(", count_of(article.size(), "byte"), ")"});
  if (article.bytes.size() < kCopyBelow) {
    output_.end().append(article.bytes.view());
  } else {
    output_.end().append(std::move(article.bytes));
  }
  if (article.rest) output_.append(std::move(article.rest), article.form);
}

void SessionIo::start_tls() {
  expecting_ = Expecting::tls_handshake;
  capabilities_.clear();
  events_.on_start_tls();
}

void SessionIo::start_deflate(std::string_view compressed) {
  expecting_ = Expecting::replies;
  events_.on_start_deflate(compressed);
}

void SessionIo::record_greeting(const Reply& reply) {
  is_nnrpd_ = reply.text.find("NNRP") != std::string_view::npos;
}

bool SessionIo::advertises(std::string_view label, std::string_view argument) const {
  for (std::string_view rest = capabilities_; !rest.empty();) {
    std::string_view line = take_until(rest, '\n');
    if (!equal_ignoring_case(take_word(line), label)) continue;
    if (argument.empty()) return true;
    while (!line.empty()) {
      if (equal_ignoring_case(take_word(line), argument)) return true;
    }
  }
  return false;
}

bool SessionIo::is_login_forbidden() const {
  if (settings_.username.empty() || logged_in_) return false;
  for (std::string_view rest = capabilities_; !rest.empty();) {
    if (equal_ignoring_case(trim(take_until(rest, '\n')), "AUTHINFO")) return true;
  }
  return false;
}

void SessionIo::ready(Mode mode) {
  mode_ = mode;
  is_ready_ = true;
  events_.on_ready(without_password(capabilities_));
}

void SessionIo::answer(Tag tag, Meaning meaning, const Reply& reply) {
  if (meaning.answers_offer()) events_.on_answer({tag, meaning, without_password(reply.line)});
}

void SessionIo::report_failed_batch(const Reply& reply) {
  events_.on_batch_failed(describe(Command::batch_data, Action::error, reply));
}

void SessionIo::fail(Command command, Meaning meaning, const Reply& reply) {
  if (expecting_ != Expecting::ended) fatal_reply_ = {command, reply.code, is_login_forbidden()};
  end(describe(command, meaning, reply));
}

std::string SessionIo::describe(Command command, Meaning meaning, const Reply& reply) {
  const std::string quote = printable(without_password(reply.line).substr(0, kQuoteLimit));
  const std::string_view prefix = meaning == Action::unexpected ? "unexpected " : "";
  std::string reason = command == Command::greeting
                           ? fmt::format("{}greeting: {}", prefix, quote)
                           : fmt::format("{}reply to {}: {}", prefix, name_of(command), quote);
  if (const auto cause = likely_cause(command, reply.code); !cause.empty()) {
    reason += fmt::format(" ({})", cause);
  }
  return reason;
}

void SessionIo::end(std::string_view reason) {
  if (expecting_ == Expecting::ended) return;
  expecting_ = Expecting::ended;
  events_.on_ended(reason);
}

bool SessionIo::check_credentials() {
  const Result<> checked = config::check_login(settings_);
  if (!checked) end("cannot log in: " + checked.error().message);
  return static_cast<bool>(checked);
}

std::string_view SessionIo::censor_password(std::string_view text) {
  const std::string_view password = trim(settings_.password.reveal());
  if (password.empty()) return text;
  std::size_t at = find_ignoring_case(text, password);
  if (at == std::string_view::npos) return text;
  censored_.clear();
  while (at != std::string_view::npos) {
    censored_.append(text.substr(0, at)).append("***");
    text.remove_prefix(at + password.size());
    at = find_ignoring_case(text, password);
  }
  return censored_.append(text);
}

std::string_view SessionIo::likely_cause(Command command, int code) const {
  if (code == 400 || code == kNoCode) return {};
  if (code == 483) return "the peer wants encryption; see the tls setting";
  switch (command) {
    case Command::starttls:
      return "TLS is configured, so nothing is sent without it";
    case Command::mode_headfeed:
      return "headers-only is set, but the peer takes no header feed";
    case Command::authinfo_user:
    case Command::authinfo_pass:
    case Command::authinfo_simple:
    case Command::credentials:
      return "the login failed; check username and password";
    default:
      break;
  }
  const bool wants_login = code == 480 || code == 450 || code == 451;
  if (wants_login && is_login_forbidden()) {
    return "the peer wants a login, but its list of capabilities allows none";
  }
  if (is_nnrpd_ && !logged_in_ && (wants_login || code == 500 || code == 502)) {
    return "nnrpd answered, so this host is probably missing from the peer's incoming.conf";
  }
  if (wants_login) {
    if (logged_in_) return "this username is probably not allowed to feed the peer";
    return settings_.username.empty() ? "the peer wants a login; set username and password"
                                      : "the peer wants a login, but did not take ours";
  }
  if (command == Command::xbatch && (code == 500 || code == 502)) {
    return "the peer does not allow XBATCH; innd needs xbatch: true in incoming.conf";
  }
  return code == 502 ? "this host is probably not allowed to feed the peer" : "";
}

}  // namespace ringfeed::nntp
