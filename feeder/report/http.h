// The HTTP of `metrics-listen`, with no socket: a request's bytes in, the response's out.
#pragma once

#include <string>
#include <string_view>

#include "feeder/report/views/page.h"

namespace ringfeed::report {

// Nothing here takes a body, so a request ends with its headers.
bool is_whole_http_request(std::string_view received);

std::string http_response(std::string_view request, const PageData& data);

}  // namespace ringfeed::report
