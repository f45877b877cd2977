#include "engine/host/inspect.hpp"

#include <algorithm>
#include <system_error>

#include "engine/config/config.hpp"
#include "engine/control/endpoint.hpp"
#include "engine/control/socket.hpp"
#include "engine/edge/hardware.hpp"
#include "engine/host/check.hpp"

namespace headway::host {
namespace {

// A socket that is closed to this user is taken to have an edge behind it.
bool has_listener(const std::string& path) {
  try {
    control::connect_to(path);
    return true;
  } catch (const std::system_error& error) {
    return error.code() == std::errc::permission_denied;
  }
}

Needs needs_of(const config::Config& config) {
  const std::vector<std::string> sockets = control::socket_paths({.dir = config.dir, .path = config.control});
  Needs needs{.eal = edge::eal_options(config),
              .content = config.memory,
              .running = std::ranges::any_of(sockets, has_listener)};
  for (const config::Port& port : config.ports) {
    needs.ports.push_back({.name = port.name,
                           .device = drivers::Device{port.device},
                           .mtu = static_cast<std::uint16_t>(port.tcp.mtu.count()),
                           .tagged = port.vlan != 0,
                           .tap = port.tap});
  }
  return needs;
}

}  // namespace

Report inspect(const std::string& dir) {
  const Machine machine{.host = drivers::inspect_host()};
  try {
    return check(machine, needs_of(config::load(dir)));
  } catch (const config::Error& error) {
    return survey(machine, error.what());
  }
}

}  // namespace headway::host
