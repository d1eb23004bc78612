#include "feeder/control/client.h"

#include <fmt/format.h>
#include <sys/socket.h>

#include <array>

#include "feeder/control/socket.h"

namespace ringfeed::control {

Response ask(const std::string& socket_path, const Request& request, Seconds timeout) {
  const auto line = encode_request(request);
  if (!line) return line.error();
  const auto socket = connect_to(socket_path);
  if (!socket) {
    const Error& error = socket.error();
    if (error.kind == ErrorKind::not_found || error.kind == ErrorKind::connection_refused) {
      return Error{"nothing listens on " + socket_path, ErrorKind::no_feeder};
    }
    const char* hint = error.kind == ErrorKind::access_denied
                           ? " (only the feeder's user and root may use it)"
                           : "";
    return Error{error.message + hint, error.kind};
  }
  const timeval limit{.tv_sec = timeout.count()};
  ::setsockopt(socket->get(), SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
  // The result is ignored. If sending fails, the read below fails too, or gets a reply that says
  // why.
  ::send(socket->get(), line->data(), line->size(), MSG_NOSIGNAL);

  std::string bytes;
  std::array<char, 16 * kKiB> piece;
  for (;;) {
    const ssize_t count = ::read(socket->get(), piece.data(), piece.size());
    if (count > 0) {
      bytes.append(piece.data(), count);
    } else if (count < 0 && errno == EAGAIN) {
      return Error{fmt::format("the feeder did not answer in {} s", timeout.count())};
    } else if (count == 0 || errno != EINTR) {
      return decode_response(bytes);
    }
  }
}

}  // namespace ringfeed::control
