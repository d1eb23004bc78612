// Gives a socket the very pages that some bytes lie in, through a pipe, instead of a copy of them.
// The bytes must be from NewPages. A Splicer is for one thread, and serves all of its sockets.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string_view>

#include "common/fd.h"

namespace ringfeed {

class Splicer {
 public:
  // Whether the kernel, and any seccomp filter, let this process splice.
  static Result<> check_allowed();

  // As send() on a non-blocking socket, but returns a negated errno for a failure. It returns
  // nothing if it cannot splice now, as for lack of descriptors, and the caller then copies.
  std::optional<ssize_t> send(int socket, std::string_view bytes, bool has_more);

  // Whether the last send() that sent something was cut short by the socket.
  bool has_filled_socket() const { return !pipe_; }

 private:
  std::optional<Pipe> pipe_;  // empty between calls
};

}  // namespace ringfeed
