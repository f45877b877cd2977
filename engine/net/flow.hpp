// What tells one TCP connection from another. A plain value.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>

#include "engine/wire/address.hpp"

namespace headway::net {

// Our own end is named by position in the configuration, which keeps an IPv6 key to 24 bytes.
struct Flow {
  wire::IpAddress remote;
  std::uint16_t remote_port = 0;
  std::uint16_t local_port = 0;
  std::uint16_t interface = 0;      // which port
  std::uint16_t local_address = 0;  // which of that port's addresses

  friend bool operator==(const Flow& a, const Flow& b) { return std::memcmp(&a, &b, sizeof(Flow)) == 0; }
};
static_assert(sizeof(Flow) == 24 && std::has_unique_object_representations_v<Flow>);

}  // namespace headway::net
