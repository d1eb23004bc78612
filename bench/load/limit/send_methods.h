// The ways in which Linux can move bytes from the page cache to a socket, behind one interface, so
// that the limit (see limit.h) can compare their costs. The method "tls" reads, encrypts and sends,
// and checks no certificate. Used by the limit's one thread.
#pragma once

#include <sys/types.h>

#include <array>
#include <memory>
#include <span>
#include <string_view>

#include "common/result.h"

namespace ringfeed::load {

inline constexpr std::array<const char*, 6> kSendMethods{"copy",         "sendfile", "splice",
                                                         "msg-zerocopy", "send-zc",  "tls"};

// The same unchanging bytes, as a file and as memory.
struct StreamBytes {
  int file;
  const char* memory;
};

class SendMethod {
 public:
  virtual ~SendMethod() = default;
  // Sends some of the `length` bytes at `offset` in the stream, and returns as send(2) does on a
  // non-blocking socket. Each call must start where the one before stopped, since a method may have
  // read ahead.
  virtual ssize_t send(std::size_t offset, std::size_t length) = 0;
  // As recv(2) on a non-blocking socket.
  virtual ssize_t receive(std::span<char> into) = 0;
  // Call this when poll reports POLLERR. MSG_ZEROCOPY says through the socket's error queue that it
  // has finished with some memory, and those messages must be read.
  virtual void drain_error_queue() {}
};

// `method` must be one of kSendMethods. The stream and the socket must outlive the result. Fails if
// the kernel does not allow the method.
Result<std::unique_ptr<SendMethod>> make_send_method(std::string_view method, StreamBytes source,
                                                     int socket);

}  // namespace ringfeed::load
