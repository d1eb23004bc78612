// ringfeedctl's end of the control socket. A call blocks until the reply has come. It keeps no
// state, so any thread may make one.
#pragma once

#include <string>

#include "common/clock.h"
#include "feeder/control/protocol.h"

namespace ringfeed::control {

// Sends one request and returns the reply. `timeout` limits each wait for more of the reply. An
// error of kind ErrorKind::no_feeder means that nothing is listening, and so the request was not
// made.
Response ask(const std::string& socket_path, const Request& request, Seconds timeout);

}  // namespace ringfeed::control
