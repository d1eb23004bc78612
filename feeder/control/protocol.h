// What ringfeedctl and the feeder say to each other. Each connection carries one request and its
// reply. A request is one line:
//
//   ringfeed/1 TAB VERB TAB PEER TAB MESSAGE-ID LF
//   ringfeed/2 TAB VERB TAB PEER TAB MESSAGE-ID TAB ARGUMENT LF
//
// The second form is used only if there is an argument, so a feeder of an earlier release refuses
// what it would misunderstand, and serves the rest.
//
// The reply is "ok LENGTH" or "error LENGTH", LF, and that many bytes of text for the operator. The
// length shows whether the feeder ended in the middle of its reply.
//
// These functions do no I/O, and any thread may call them.
#pragma once

#include <string>
#include <string_view>

#include "common/result.h"

namespace ringfeed::control {

// protocol.cpp has the word for each.
enum class Verb {
  status,        // the argument may be kNarrow
  status_table,  // likewise
  status_json,
  top,
  top_narrow,
  check,
  debug,  // the argument and the reply's first line are as in peer::Transcript::read()
  pause,
  resume,
  retry,
  reload,
  requeue,
  drop,        // the argument may be kResent, or an age in seconds that the articles must exceed
  drop_aside,  // likewise
  move,        // the argument is the peer that gets the articles
  compact,
  commit,
  save_totals
};

inline constexpr const char* kNarrow = "narrow";
inline constexpr const char* kResent = "resent";

// Whether the verb changes the stored queue. Those take longer the larger the queue is.
bool edits_queue(Verb verb);

struct Request {
  Verb verb{};
  std::string peer;        // empty for every peer
  std::string message_id;  // empty for every article
  std::string argument;
  bool operator==(const Request&) const = default;
};

// The text to print, or the error.
using Response = Result<std::string>;

// Fails if a field holds a tab or a line end.
Result<std::string> encode_request(const Request& request);

// `line` includes its LF.
Result<Request> decode_request(std::string_view line);

std::string encode_response(const Response& reply);
Response decode_response(std::string_view bytes);

}  // namespace ringfeed::control
