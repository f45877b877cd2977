// Where an instance's control socket is, worked out the same way by the server and the client. Any thread.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace headway::control {

struct Endpoint {
  std::string dir;                  // the configuration folder, which names the instance
  std::optional<std::string> path;  // the `control` setting
};

// The paths that the socket may have. The server takes the first that it can create, and the client tries them all.
std::vector<std::string> socket_paths(const Endpoint& endpoint);

}  // namespace headway::control
