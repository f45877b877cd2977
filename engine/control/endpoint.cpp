#include "engine/control/endpoint.hpp"

#include <fmt/core.h>

#include <array>
#include <climits>
#include <cstdint>
#include <cstdlib>

namespace headway::control {
namespace {

// FNV-1a, because the name must not change from one build to the next.
std::uint64_t fingerprint(std::string_view text) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return hash;
}

}  // namespace

// The folder itself comes first: it is the one place that both ends are sure to see, whatever their user or namespaces.
std::vector<std::string> socket_paths(const Endpoint& endpoint) {
  if (endpoint.path) return {*endpoint.path};
  std::array<char, PATH_MAX> resolved{};
  const std::string dir = realpath(endpoint.dir.c_str(), resolved.data()) != nullptr ? resolved.data() : endpoint.dir;

  std::vector<std::string> paths;
  if (!dir.starts_with("/etc/")) paths.push_back(dir + "/headway.sock");
  paths.push_back(fmt::format("/run/headway/{:016x}.sock", fingerprint(dir)));
  paths.push_back(fmt::format("/tmp/headway-{:016x}.sock", fingerprint(dir)));
  return paths;
}

}  // namespace headway::control
