// The ways that Linux can move bytes from memory to a socket, so that their costs can be compared.
#pragma once

#include <sys/types.h>

#include <array>
#include <memory>
#include <string_view>

#include "common/result.h"

namespace ringfeed::load {

inline constexpr std::array<const char*, 5> kSendMethods{"copy", "sendfile", "splice",
                                                         "msg-zerocopy", "send-zc"};

// The same unchanging bytes, as a file and as memory.
struct StreamBytes {
  int file;
  const char* memory;
};

class SendMethod {
 public:
  virtual ~SendMethod() = default;
  // As send(2) on a non-blocking socket. Each call goes on where the one before stopped.
  virtual ssize_t send(std::size_t offset, std::size_t length) = 0;
  // When the socket reports an error: that is how MSG_ZEROCOPY says that it is done with memory.
  virtual void drain_error_queue() {}
};

Result<std::unique_ptr<SendMethod>> make_send_method(std::string_view method, StreamBytes source,
                                                     int socket);

}  // namespace ringfeed::load
