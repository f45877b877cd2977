#include "engine/control/socket.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <cerrno>
#include <system_error>

namespace headway::control {
namespace {

int checked(int result, const std::string& path) {
  if (result < 0) throw std::system_error{errno, std::generic_category(), path};
  return result;
}

// `attach` is bind or connect. An address holds 107 bytes, so a longer path goes through a descriptor of its folder.
Descriptor open_socket(const std::string& path, int (*attach)(int, const sockaddr*, socklen_t)) {
  sockaddr_un address{.sun_family = AF_UNIX};
  std::string name = path;
  Descriptor folder;
  if (name.size() >= sizeof address.sun_path) {
    const std::size_t base = path.rfind('/') + 1;
    folder = Descriptor{checked(open(path.substr(0, base).c_str(), O_PATH | O_CLOEXEC), path)};
    name = fmt::format("/proc/self/fd/{}/{}", folder.get(), path.substr(base));
  }
  if (name.size() >= sizeof address.sun_path) throw std::system_error{ENAMETOOLONG, std::generic_category(), path};
  name.copy(address.sun_path, name.size());

  Descriptor result{checked(socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), path)};
  checked(attach(result.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), path);
  return result;
}

}  // namespace

Descriptor listen_at(const std::string& path) {
  Descriptor listener = open_socket(path, bind);
  checked(chmod(path.c_str(), 0660), path);  // nobody can connect before listen()
  checked(listen(listener.get(), SOMAXCONN), path);
  return listener;
}

Descriptor connect_to(const std::string& path) {
  return open_socket(path, connect);
}

}  // namespace headway::control
