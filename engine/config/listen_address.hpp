// Where to listen on the kernel's network. A plain value.
#pragma once

#include <cstdint>
#include <string>

#include "engine/wire/address.hpp"

namespace headway::config {

struct Value;

struct ListenAddress {
  wire::IpAddress address;
  std::uint16_t port = 0;

  friend bool operator==(const ListenAddress&, const ListenAddress&) = default;
};

// "127.0.0.1:9469" or "[::1]:9469". Throws Error.
ListenAddress read_listen_address(const Value& value);
std::string to_string(const ListenAddress& where);

}  // namespace headway::config
