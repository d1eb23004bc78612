#include "tests/sim/server.h"

#include "feeder/spool/wire.h"
#include "tests/sim/spool.h"

namespace ringfeed::sim {

Server::Server(World& world, Site& site, const config::LinkSettings& link)
    : world_(world),
      site_(site),
      needs_login_(!link.username.empty()),
      needs_tls_(link.tls == config::Tls::starttls) {
  has_hung_up = ++site_.connections > site_.max_connections;
  say(has_hung_up ? "400 too many connections" : "200 ready");
}

void Server::receive(std::string_view bytes) {
  input_ += bytes;
  while (!has_hung_up && step()) continue;
}

bool Server::step() {
  std::size_t size = 0;
  if (expecting_ == Expecting::xbatch) {
    size = parse_integer<std::size_t>(argument_).value_or(0);
    if (input_.size() < size) return false;
  } else {
    const std::string_view end = expecting_ == Expecting::command ? "\r\n" : spool::kTerminator;
    const std::size_t found = input_.find(end);
    if (found == std::string::npos) return false;
    size = found + end.size();
  }
  const std::string text = input_.substr(0, size);
  input_.erase(0, size);
  expecting_ == Expecting::command ? obey(trim(text)) : take_text(text);
  return true;
}

void Server::obey(std::string_view line) {
  const std::string_view verb = take_word(line);
  argument_ = trim(line);
  if (verb == "CAPABILITIES") {
    say(world_.one_in(4) ? "500 what?"
        : site_.streams  ? "101 list\r\nVERSION 2\r\nSTREAMING\r\nCOMPRESS DEFLATE\r\n."
                         : "101 list\r\nVERSION 2\r\nIHAVE\r\n.");
  } else if (verb == "STARTTLS") {
    needs_tls_ = false;
    say("382 go on");
  } else if (verb == "QUIT") {
    say("205 bye");
    has_hung_up = true;
  } else if (needs_tls_) {
    require(false, "{} was sent in the clear", verb);
  } else if (verb == "AUTHINFO") {
    needs_login_ = argument_.starts_with("USER");
    say(needs_login_ ? "381 password" : "281 welcome");
  } else if (verb == "COMPRESS") {
    say("206 compressing");
  } else if (verb == "MODE") {
    say(site_.streams ? "203 streaming" : "501 no");
  } else if (verb == "VERSION") {
    say(site_.speaks_v2 ? "207 2" : "500 what?");
  } else if (verb == "OPTION") {
    say("204 " + argument_);
  } else if (needs_login_) {
    require(false, "{} came before the login", verb);
  } else if (verb == "TAKETHIS") {
    expecting_ = Expecting::takethis;
  } else if (misbehaves(verb == "CHECK" ? argument_ : "")) {
    return;
  } else if (verb == "CHECK") {
    site_.first_checked.emplace(article_of(argument_), world_.now());
    const int code = world_.injects_fault(site_.habits.defers) ? 431
                     : asks_for(article_of(argument_))         ? 238
                                                               : 438;
    say(fmt::format("{} {}", code, world_.one_in(50) ? "" : argument_));
  } else if (verb == "IHAVE" && !argument_.empty()) {
    if (world_.injects_fault(site_.habits.defers)) return say("436 later");
    if (!asks_for(article_of(argument_))) return say("435 no");
    expecting_ = Expecting::ihave;
    say("335 send");
  } else if (verb == "IHAVE") {
    expecting_ = Expecting::id_list;
    say("361 list them");
  } else if (verb == "BATCH") {
    expecting_ = Expecting::v2_batch;
    say("363 send");
  } else {
    require(verb == "XBATCH", "the stream is out of step at {}", verb);
    expecting_ = Expecting::xbatch;
    say("339 send");
  }
}

void Server::take_text(std::string_view text) {
  const Expecting kind = std::exchange(expecting_, Expecting::command);
  const bool is_article = kind == Expecting::takethis || kind == Expecting::ihave;
  if (misbehaves(is_article ? argument_ : "")) return;
  if (kind == Expecting::id_list) {
    say("265 wanted");
    for (std::string_view id = take_word(text); id != "."; id = take_word(text)) {
      if (asks_for(article_of(id))) say(id);
    }
    return say(".");
  }
  if (kind != Expecting::takethis && world_.injects_fault(site_.habits.defers)) {
    return say("436 later");
  }
  if (!is_article) {
    take_batch(text, kind == Expecting::xbatch);
    return say(kind == Expecting::xbatch ? "239 stored" : "263 stored");
  }
  const std::size_t article = article_of(argument_);
  require(text == wire_of(article), "wrong bytes under {}", argument_);
  const bool keeps = wants(article) && article % 89 != 0;
  (keeps ? site_.accepted : site_.declined).insert(article);
  if (kind == Expecting::ihave) return say(keeps ? "235 thanks" : "437 no");
  say((keeps ? "239 " : "439 ") + argument_);
}

void Server::take_batch(std::string_view batch, bool is_native) {
  while (batch.starts_with("#! rnews ")) {
    take_until(batch, '\n');
    const std::size_t article = article_of(batch.substr(batch.find('<')));
    std::string expected = wire_of(article);
    if (is_native) spool::append_native(std::exchange(expected, {}), expected);
    if (!is_native) expected.resize(expected.size() - 3);
    require(batch.starts_with(expected), "wrong bytes for {} in a batch", id_of(article));
    batch.remove_prefix(expected.size());
    site_.accepted.insert(article);
  }
  require(batch == (is_native ? "" : ".\r\n"), "a batch ends in stray bytes");
}

bool Server::misbehaves(std::string_view id) {
  if (!id.empty() && site_.is_poison(article_of(id))) {
    has_hung_up = article_of(id) / site_.habits.poison % 2 == 0;
    if (!has_hung_up) say("501 cannot parse that");
  } else if (world_.injects_fault(site_.habits.fails_as_a_whole)) {
    say(world_.one_of({"400 paused", "480 log in again"}));
    has_hung_up = true;
  } else if (world_.injects_fault(site_.habits.odd_reply)) {
    // The record would not show it, so nothing here may pass for a final answer.
    say(world_.one_of({"500 what?", "503 oops", "403 fault", "200 hello", "211 1 2 3 group", "999",
                       "not a reply", "238 <other@sim>", "438 <other@sim>", "335 send",
                       "111 remark"}));
    has_hung_up = true;
  } else {
    return false;
  }
  return true;
}

bool Server::wants(std::size_t article) {
  const bool wanted =
      !site_.accepted.contains(article) && article * 37 % 100 < site_.wanted_percent;
  if (!wanted) site_.declined.insert(article);
  return wanted;
}

bool Server::asks_for(std::size_t article) {
  if (!wants(article) || world_.now() < site_.reserved_until[article]) return false;
  site_.reserved_until[article] = world_.now() + site_.reserves_for;
  return true;
}

void Server::say(std::string_view line) { output.append(line).append("\r\n"); }

}  // namespace ringfeed::sim
