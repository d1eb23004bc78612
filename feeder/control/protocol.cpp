#include "feeder/control/protocol.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "common/text.h"

namespace ringfeed::control {
namespace {

constexpr std::string_view kProtocol = "ringfeed/1";
constexpr std::string_view kProtocolWithArgument = "ringfeed/2";

struct VerbWord {
  Verb verb;
  std::string_view word;
};

constexpr VerbWord kVerbWords[] = {
    {Verb::status, "status"},
    {Verb::status_table, "status-table"},
    {Verb::status_json, "status-json"},
    {Verb::top, "top"},
    {Verb::top_narrow, "top-narrow"},
    {Verb::check, "check"},
    {Verb::debug, "debug"},
    {Verb::pause, "pause"},
    {Verb::resume, "resume"},
    {Verb::retry, "retry"},
    {Verb::reload, "reload"},
    {Verb::requeue, "requeue"},
    {Verb::drop, "drop"},
    {Verb::drop_aside, "drop-aside"},
    {Verb::move, "move"},
    {Verb::compact, "compact"},
    {Verb::commit, "commit"},
    {Verb::save_totals, "save-totals"},
};

bool fits_field(std::string_view text) {
  return text.find_first_of("\t\r\n") == std::string_view::npos;
}

}  // namespace

bool edits_queue(Verb verb) {
  return verb == Verb::requeue || verb == Verb::drop || verb == Verb::drop_aside ||
         verb == Verb::move || verb == Verb::compact || verb == Verb::commit;
}

Result<std::string> encode_request(const Request& request) {
  if (!fits_field(request.peer) || !fits_field(request.message_id) ||
      !fits_field(request.argument)) {
    return Error{"a peer's name or a message-id cannot hold a tab or a line end"};
  }
  const VerbWord* known = std::ranges::find(kVerbWords, request.verb, &VerbWord::verb);
  RINGFEED_ASSERT(known != std::end(kVerbWords));
  const bool has_argument = !request.argument.empty();
  return fmt::format("{}\t{}\t{}\t{}{}{}\n", has_argument ? kProtocolWithArgument : kProtocol,
                     known->word, request.peer, request.message_id, has_argument ? "\t" : "",
                     request.argument);
}

Result<Request> decode_request(std::string_view line) {
  const Error unknown{
      "the running feeder does not know this request; if ringfeed was upgraded, restart it"};
  const std::string_view protocol = take_until(line, '\t');
  const std::string_view word = take_until(line, '\t');
  const VerbWord* known = std::ranges::find(kVerbWords, word, &VerbWord::word);
  const bool has_argument = protocol == kProtocolWithArgument;
  if ((protocol != kProtocol && !has_argument) || known == std::end(kVerbWords)) return unknown;
  // A missing field must not be read as "every peer" or "every article".
  const Error malformed{"the request is malformed or too long"};
  if (std::ranges::count(line, '\t') != (has_argument ? 2 : 1) || !line.ends_with('\n'))
    return malformed;
  line.remove_suffix(1);
  const std::string_view peer = take_until(line, '\t');
  const std::string_view message_id = take_until(line, '\t');
  if (!fits_field(peer) || !fits_field(message_id) || !fits_field(line) ||
      line.empty() == has_argument) {
    return malformed;
  }
  return Request{known->verb, std::string(peer), std::string(message_id), std::string(line)};
}

std::string encode_response(const Response& reply) {
  const std::string& text = reply ? *reply : reply.error().message;
  return fmt::format("{} {}\n{}", reply ? "ok" : "error", text.size(), text);
}

Response decode_response(std::string_view bytes) {
  std::string_view head = take_until(bytes, '\n');
  const std::string_view status = take_until(head, ' ');
  if (parse_integer<std::size_t>(head) == bytes.size()) {
    if (status == "ok") return std::string(bytes);
    if (status == "error") return Error{std::string(bytes)};
  }
  return Error{"the feeder ended before it had answered"};
}

}  // namespace ringfeed::control
