// Reads a port file. Throws Error.
#pragma once

#include <optional>
#include <string>

#include "engine/config/config.hpp"
#include "engine/config/value.hpp"

namespace headway::config {

// What an instance's port files have said so far.
struct PortClaims {
  Unique devices;            // and kernel interfaces
  std::optional<Value> tls;  // the first `tls = true`
};

Port read_port(const std::string& file, PortClaims& claims);

}  // namespace headway::config
