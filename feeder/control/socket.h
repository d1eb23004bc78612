// Opens either end of the control socket, which is a unix socket in the queue folder. Its path may
// be longer than a socket address can hold. Any thread may call these functions.
#pragma once

#include <string>

#include "common/fd.h"

namespace ringfeed::control {

// Replaces whatever is at `path`. The socket is non-blocking, and its file has mode 0600.
Result<Fd> listen_at(const std::string& path);

// Fails with ENOENT or ECONNREFUSED if nobody listens. The socket blocks.
Result<Fd> connect_to(const std::string& path);

// Whether the other end belongs to our own user or to root.
bool is_trusted(int socket);

}  // namespace ringfeed::control
