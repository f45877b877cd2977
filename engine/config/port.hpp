// Reads a port file. Throws Error.
#pragma once

#include <string>

#include "engine/config/config.hpp"
#include "engine/config/value.hpp"

namespace headway::config {

// The keys at the top of a port file.
Words port_key_names();

// `devices` holds what the instance's other ports have taken.
Port read_port(const std::string& file, Unique& devices);

}  // namespace headway::config
