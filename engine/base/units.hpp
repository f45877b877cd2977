// The units that the whole engine shares with cc/.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "headway/cc/units.hpp"

namespace headway {

using cc::Bytes;
using cc::Duration;
using cc::Instant;

using ByteView = std::span<const std::uint8_t>;
using MutableBytes = std::span<std::uint8_t>;

// The deadline of a timer that is not running.
inline constexpr Instant never = Instant::max();

inline constexpr std::size_t cache_line = 64;

// Starts to fetch all of an object, so that its cache misses overlap. It is for writing, and so for a thread's own.
template <typename T>
void prefetch(const T& object) {
  const auto* bytes = reinterpret_cast<const char*>(&object);
  for (std::size_t offset = 0; offset < sizeof(T); offset += cache_line) __builtin_prefetch(bytes + offset, 1);
  asm volatile("");  // or GCC takes a function that does only this to have no effect, and drops the calls to it
}

// The size of something that is known to be under 4 GiB, such as a packet.
constexpr Bytes size_of(ByteView view) {
  return Bytes{static_cast<std::uint32_t>(view.size())};
}

}  // namespace headway
