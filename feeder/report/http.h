// The HTTP of `metrics-listen`, with no socket: a request's bytes go in, and the response's come
// out. It serves GET and HEAD for /, /metrics and /healthz. Any thread may call these.
#pragma once

#include <string>
#include <string_view>

#include "feeder/report/views/page.h"

namespace ringfeed::report {

// Whether the headers have ended. No request here has a body.
bool is_whole_http_request(std::string_view received);

// A malformed request gets a 400 response.
std::string http_response(std::string_view request, const PageData& data);

}  // namespace ringfeed::report
