// Serves one short request on each connection, for the control socket and the web port.
//
// No client can hold up the loop or the others. A request has a size limit. A client has ten
// seconds to send its request, and ten more to read the reply. When there are too many clients, the
// oldest is disconnected.
//
// Only the loop's thread may use it, and the loop must outlive it.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "common/io/event_loop.h"

namespace ringfeed::io {

class RequestServer {
 public:
  static constexpr std::size_t kMaxClients = 32;
  static constexpr std::size_t kMaxRequest = 16 * kKiB;

  enum class ClientId : std::uint64_t {};

  struct Protocol {
    // Whether the bytes received so far hold a whole request.
    std::function<bool(std::string_view received)> is_whole;
    // Must lead to one reply(), at once or later, unless the client goes. It also gets a request
    // that is not whole, if that has reached kMaxRequest. `socket` is only for asking who the
    // client is.
    std::function<void(ClientId client, int socket, const std::string& request)> serve;
  };

  // `listener` is listening and non-blocking.
  RequestServer(EventLoop& loop, Fd listener, Protocol protocol);
  RequestServer(const RequestServer&) = delete;
  ~RequestServer();

  // Whether the client is still there. Ask just before any costly work on its reply: then at most
  // kMaxClients replies are ever owed, however many requests come.
  bool is_waiting(ClientId client) const;

  // Sends `bytes` and closes the connection. It does nothing if the client has gone.
  void reply(ClientId client, std::string_view bytes);

 private:
  class Client;

  void listen();
  void accept();

  EventLoop& loop_;
  Fd listener_;
  Protocol protocol_;
  std::unique_ptr<Registration> accepting_;
  std::map<ClientId, std::unique_ptr<Client>> clients_;
  std::uint64_t clients_seen_ = 0;
};

}  // namespace ringfeed::io
