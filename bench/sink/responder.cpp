#include "bench/sink/responder.h"

#include <algorithm>

#include "common/text.h"

namespace ringfeed::sink {
namespace {

constexpr std::size_t kMaxLine = 4096;

}  // namespace

Responder::Responder(PeerHistory& history) : history_(history), behaviour_(history.behaviour()) {
  reply("200", "ringfeed-sink ready");
}

void Responder::receive(std::string_view bytes, Instant now) {
  now_ = now;
  while (!bytes.empty() && state_ == State::serving) {
    if (body_ == PendingBody::none) {
      take_line(bytes);
    } else {
      take_body(bytes);
    }
  }
}

void Responder::take_line(std::string_view& bytes) {
  const std::size_t end = bytes.find('\n');
  std::string_view line = bytes.substr(0, end);
  if (partial_line_.size() + line.size() > kMaxLine) {
    reply("400", "command line longer than 4096 bytes");
    state_ = State::closing;
    return;
  }
  if (end == std::string_view::npos) {
    partial_line_ += std::exchange(bytes, {});
    return;
  }
  bytes.remove_prefix(end + 1);
  if (!partial_line_.empty()) {
    partial_line_ += line;
    line = partial_line_;
  }
  if (line.ends_with('\r')) line.remove_suffix(1);
  command(line);
  partial_line_.clear();
}

void Responder::take_body(std::string_view& bytes) {
  const auto end = scanner_.find_end(bytes);
  const std::size_t taken = end.value_or(bytes.size());
  body_bytes_ += taken;
  bytes.remove_prefix(taken);
  if (!end) return;
  const bool accepted = history_.deliver(body_id_, body_bytes_, now_);
  if (body_ == PendingBody::takethis) {
    reply(accepted ? "239" : "439", body_id_);
  } else {
    reply(accepted ? "235" : "437", accepted ? "taken" : "rejected");
  }
  body_ = PendingBody::none;
  count_outcome();
}

void Responder::command(std::string_view line) {
  // Nearly every command, and there are millions a second, has exactly one of these two spellings.
  // They skip the general parser.
  const bool streamed = behaviour_.streaming && line.ends_with('>');
  if (streamed && line.starts_with("CHECK <")) {
    check(line.substr(6));
  } else if (streamed && line.starts_with("TAKETHIS <")) {
    expect_body(PendingBody::takethis, line.substr(9));
  } else {
    rare_command(line);
  }
}

void Responder::rare_command(std::string_view line) {
  const std::string verb = lower_case(take_word(line));
  const std::string_view argument = take_word(line);
  const auto is = [&](std::string_view first, std::string_view second) {
    return verb == first && equal_ignoring_case(argument, second);
  };
  if (verb == "ihave" && !argument.empty()) {
    ihave(argument);
  } else if (behaviour_.streaming && verb == "check" && !argument.empty()) {
    check(argument);
  } else if (behaviour_.streaming && verb == "takethis" && !argument.empty()) {
    expect_body(PendingBody::takethis, argument);
  } else if (behaviour_.streaming && is("mode", "stream")) {
    reply("203", "streaming");
  } else if (verb == "capabilities") {
    list_capabilities();
  } else if (is("mode", "headfeed")) {
    reply("250", "headers only");
  } else if (is("authinfo", "user")) {
    reply("381", "any password will do");
  } else if (is("authinfo", "pass")) {
    reply("281", "welcome");
  } else if (verb == "starttls" && offers_tls()) {
    secured_ = true;
    state_ = State::start_tls;
    reply("382", "begin TLS");
  } else if (is("compress", "deflate") && offers_deflate()) {
    deflating_ = true;
    state_ = State::start_deflate;
    reply("206", "compressing");
  } else if (verb == "quit") {
    state_ = State::closing;
    reply("205", "bye");
  } else {
    reply(verb == "mode" ? "501" : "500", "not supported");
  }
}

void Responder::check(std::string_view id) {
  switch (history_.offer(id, now_)) {
    case OfferDecision::wanted:
      reply("238", id);
      break;
    case OfferDecision::later:
      reply("431", id);
      break;
    case OfferDecision::unwanted:
      reply("438", id);
      count_outcome();
      break;
  }
}

void Responder::ihave(std::string_view id) {
  switch (history_.offer(id, now_)) {
    case OfferDecision::wanted:
      reply("335", "send it");
      expect_body(PendingBody::ihave, id);
      break;
    case OfferDecision::later:
      reply("436", "try later");
      break;
    case OfferDecision::unwanted:
      reply("435", "not wanted");
      count_outcome();
      break;
  }
}

void Responder::expect_body(PendingBody kind, std::string_view id) {
  body_ = kind;
  body_id_ = id;
  body_bytes_ = 0;
}

void Responder::list_capabilities() {
  reply("101", "capabilities\r\nVERSION 2\r\nIMPLEMENTATION ringfeed-sink\r\nIHAVE");
  if (behaviour_.streaming) replies_ += "STREAMING\r\n";
  if (offers_tls()) replies_ += "STARTTLS\r\n";
  if (offers_deflate()) replies_ += "COMPRESS DEFLATE\r\n";
  replies_ += "AUTHINFO USER\r\n.\r\n";
}

void Responder::reply(std::string_view code, std::string_view text) {
  const std::size_t start = replies_.size();
  replies_.append(code.size() + text.size() + 3, ' ');
  char* end = std::copy(code.begin(), code.end(), &replies_[start]);
  end = std::copy(text.begin(), text.end(), end + 1);
  end[0] = '\r';
  end[1] = '\n';
}

void Responder::count_outcome() {
  ++outcomes_;
  if (outcomes_ == behaviour_.stall_after) state_ = State::stalled;
  if (outcomes_ == behaviour_.deaf_after) state_ = State::deaf;
  if (outcomes_ == behaviour_.hang_up_after) state_ = State::closing;
}

}  // namespace ringfeed::sink
