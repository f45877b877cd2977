// Populations of paths and response sizes, for questions that no one path can answer.
#pragma once

#include <cstdint>

#include "bench/path/settings.hpp"
#include "bench/sim/packet.hpp"

namespace headway::sim {

// The last two are after RFC 6928 §10's AvgDC and SlowDC.
enum class Mix : std::uint8_t { modern, average, slow };

struct Draw {
  path::TwoWay path;
  Offset size = 0;
};

Draw draw_from(Mix mix, std::uint64_t seed);

}  // namespace headway::sim
