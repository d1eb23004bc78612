#include "feeder/control/protocol.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "common/text.h"

namespace ringfeed::control {
namespace {

constexpr std::string_view kProtocol = "ringfeed/1";
constexpr std::array<std::string_view, 12> kVerbs{
    "status", "status-table", "status-json", "top",  "pause",      "resume",
    "retry",  "reload",       "requeue",     "drop", "drop-aside", "compact"};

bool fits_field(std::string_view text) {
  return text.find_first_of("\t\r\n") == std::string_view::npos;
}

}  // namespace

Result<std::string> encode_request(const Request& request) {
  if (!fits_field(request.peer) || !fits_field(request.message_id)) {
    return Error{"a peer's name or a message-id cannot hold a tab or a line end"};
  }
  return fmt::format("{}\t{}\t{}\t{}\n", kProtocol,
                     kVerbs.at(static_cast<std::size_t>(request.verb)), request.peer,
                     request.message_id);
}

Result<Request> decode_request(std::string_view line) {
  const Error unknown{
      "the running feeder does not know this request; if ringfeed was upgraded, restart it"};
  if (take_until(line, '\t') != kProtocol) return unknown;
  const auto* verb = std::find(kVerbs.begin(), kVerbs.end(), take_until(line, '\t'));
  if (verb == kVerbs.end()) return unknown;
  // A missing field must not be read as "every peer" or "every article".
  const Error malformed{"the request is malformed or too long"};
  if (std::count(line.begin(), line.end(), '\t') != 1 || !line.ends_with('\n')) return malformed;
  line.remove_suffix(1);
  const std::string_view peer = take_until(line, '\t');
  if (!fits_field(peer) || !fits_field(line)) return malformed;
  return Request{static_cast<Verb>(verb - kVerbs.begin()), std::string(peer), std::string(line)};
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
