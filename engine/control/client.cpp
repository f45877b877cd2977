#include "engine/control/client.hpp"

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <system_error>

#include "engine/control/socket.hpp"

namespace headway::control {

Descriptor reach(const Endpoint& endpoint) {
  std::string obstacle;
  for (const std::string& path : socket_paths(endpoint)) {
    try {
      return connect_to(path);
    } catch (const std::system_error& error) {
      const bool absent =
          error.code() == std::errc::no_such_file_or_directory || error.code() == std::errc::connection_refused;
      if (absent || !obstacle.empty()) continue;
      obstacle = error.what();
      if (error.code() == std::errc::permission_denied) obstacle += "; run this as the edge's user or in its group";
    }
  }
  if (!obstacle.empty()) throw std::runtime_error{"cannot reach the edge: " + obstacle};
  throw std::runtime_error{fmt::format(
      "no edge is running with {0}; start it with `headway serve --config {0}`, or name its folder with --config",
      endpoint.dir)};
}

std::string ask(const Endpoint& endpoint, std::string_view request, std::chrono::milliseconds patience) {
  const Descriptor socket = reach(endpoint);
  const auto lost = [] {
    return std::system_error{errno, std::generic_category(), "lost the edge before it answered"};
  };
  const std::string line = fmt::format("{}\n", request);
  if (send(socket.get(), line.data(), line.size(), MSG_NOSIGNAL) < 0) throw lost();

  std::string answer;
  std::array<char, 65536> block{};
  while (true) {
    pollfd watched{.fd = socket.get(), .events = POLLIN};
    if (poll(&watched, 1, static_cast<int>(patience.count())) == 0) {
      throw std::runtime_error{"the edge does not answer; it may be starting or stopped, so see its log"};
    }
    const ssize_t count = read(socket.get(), block.data(), block.size());
    if (count == 0) return answer;
    if (count > 0) answer.append(block.data(), static_cast<std::size_t>(count));
    if (count < 0 && errno != EAGAIN) throw lost();
  }
}

}  // namespace headway::control
