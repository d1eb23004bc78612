#include "feeder/control/socket.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

namespace ringfeed::control {
namespace {

using BindOrConnect = int (*)(int, const sockaddr*, socklen_t);

// Calls bind() or connect(). A path that is too long for a socket address is shortened by opening
// its folder, and naming that as /proc/self/fd/N.
Result<> attach(BindOrConnect call, int socket, const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  std::string name = path;
  Fd folder;
  if (const std::size_t slash = path.rfind('/');
      name.size() >= sizeof address.sun_path && slash != std::string::npos) {
    folder.reset(::open(path.substr(0, slash + 1).c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
    if (!folder) return os_error(path);
    name = fmt::format("/proc/self/fd/{}{}", folder.get(), path.substr(slash));
  }
  if (name.size() >= sizeof address.sun_path) return os_error(path, ENAMETOOLONG);
  name.copy(address.sun_path, name.size());
  if (call(socket, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) {
    return os_error(path);
  }
  return {};
}

}  // namespace

Result<Fd> listen_at(const std::string& path) {
  Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!socket) return os_error(path);
  ::unlink(path.c_str());
  if (auto bound = attach(::bind, socket.get(), path); !bound) return bound.error();
  // The file has a wider mode until chmod(), which is safe, as nobody can connect before listen().
  if (::chmod(path.c_str(), 0600) != 0 || ::listen(socket.get(), SOMAXCONN) != 0) {
    return os_error(path);
  }
  return socket;
}

Result<Fd> connect_to(const std::string& path) {
  Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  if (!socket) return os_error(path);
  if (auto connected = attach(::connect, socket.get(), path); !connected) return connected.error();
  return socket;
}

bool is_trusted(int socket) {
  ucred other{};
  socklen_t size = sizeof other;
  return ::getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &other, &size) == 0 &&
         (other.uid == 0 || other.uid == ::geteuid());
}

}  // namespace ringfeed::control
