// A span of time in four bytes, for what each connection remembers of its path. A plain value.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "engine/base/units.hpp"

namespace headway::tcp {

// Eighths of a microsecond: fine enough for a path of a few microseconds, and a minute fits eight times.
using CompactTime = std::chrono::duration<std::uint32_t, std::ratio<1, 8'000'000>>;

// Rounded up, and a minute at most.
constexpr CompactTime compact(Duration time) {
  constexpr auto tick = static_cast<std::uint64_t>(Duration{CompactTime{1}}.count());
  const auto length = static_cast<std::uint64_t>(std::clamp<Duration>(time, {}, std::chrono::minutes{1}).count());
  return CompactTime{(length + tick - 1) / tick};
}

}  // namespace headway::tcp
