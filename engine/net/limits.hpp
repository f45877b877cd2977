// The bounds on one worker's IP layer, for each port. Plain values, each at least 1.
#pragma once

#include <cstdint>

namespace headway::net {

struct Limits {
  std::uint32_t neighbours = 8192;  // at least 16
  // Unknown neighbours being asked for at one time, each once a second. Held to half of `neighbours`.
  std::uint32_t neighbour_requests = 512;
  std::uint32_t echo_rate = 100;  // replies a second to one /24 or /48
};

}  // namespace headway::net
