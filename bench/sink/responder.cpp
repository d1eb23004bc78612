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
  if (!partial_line_.empty()) line = partial_line_ += line;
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
  if (std::exchange(body_, PendingBody::none) == PendingBody::takethis) {
    reply(accepted ? "239" : "439", body_id_);
  } else {
    reply(accepted ? "235" : "437", accepted ? "taken" : "rejected");
  }
  count_outcome();
}

void Responder::command(std::string_view line) {
  // Millions of lines a second have exactly one of these two spellings.
  if (behaviour_.streaming && line.ends_with('>')) {
    if (line.starts_with("CHECK <")) return check(line.substr(6));
    if (line.starts_with("TAKETHIS <")) return expect_body(PendingBody::takethis, line.substr(9));
  }
  rare_command(line);
}

void Responder::rare_command(std::string_view line) {
  const std::string verb = lower_case(take_word(line));
  const std::string_view argument = take_word(line);
  const auto is = [&](std::string_view first, std::string_view second) {
    return verb == first && equal_ignoring_case(argument, second);
  };
  if (verb == "ihave" && !argument.empty()) return ihave(argument);
  if (behaviour_.streaming) {
    if (verb == "check" && !argument.empty()) return check(argument);
    if (verb == "takethis" && !argument.empty())
      return expect_body(PendingBody::takethis, argument);
    if (is("mode", "stream")) return reply("203", "streaming");
  }
  if (verb == "capabilities") return list_capabilities();
  if (is("mode", "headfeed")) return reply("250", "headers only");
  if (is("authinfo", "user")) return reply("381", "any password will do");
  if (is("authinfo", "pass")) return reply("281", "welcome");
  if (verb == "starttls" && offers_tls()) {
    secured_ = true;
    state_ = State::start_tls;
    return reply("382", "begin TLS");
  }
  if (is("compress", "deflate") && offers_deflate()) {
    deflating_ = true;
    state_ = State::start_deflate;
    return reply("206", "compressing");
  }
  if (verb == "quit") {
    state_ = State::closing;
    return reply("205", "bye");
  }
  reply(verb == "mode" ? "501" : "500", "not supported");
}

void Responder::check(std::string_view id) {
  switch (history_.offer(id, now_)) {
    case OfferDecision::wanted:
      return reply("238", id);
    case OfferDecision::later:
      return reply("431", id);
    case OfferDecision::unwanted:
      reply("438", id);
      return count_outcome();
  }
}

void Responder::ihave(std::string_view id) {
  switch (history_.offer(id, now_)) {
    case OfferDecision::wanted:
      reply("335", "send it");
      return expect_body(PendingBody::ihave, id);
    case OfferDecision::later:
      return reply("436", "try later");
    case OfferDecision::unwanted:
      reply("435", "not wanted");
      return count_outcome();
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
