// ringfeedctl's end of the control socket.
#pragma once

#include <string>

#include "common/clock.h"
#include "feeder/control/protocol.h"

namespace ringfeed::control {

// The error's code is ErrorKind::no_feeder if no feeder is listening, and the request was therefore
// not made.
Response ask(const std::string& socket_path, const Request& request, Seconds timeout);

}  // namespace ringfeed::control
