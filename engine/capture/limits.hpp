// The bounds of a capture.
#pragma once

#include <cstddef>
#include <cstdint>

namespace headway::capture {

inline constexpr std::uint32_t longest_frame = 262'144;  // as in tcpdump

// So that a filter fits in a request, and takes a worker little time.
inline constexpr std::size_t most_instructions = 700;

// In bytes. The queues share the first figure, unless that would leave each less than the second.
inline constexpr std::size_t all_rings = std::size_t{32} << 20U;
inline constexpr std::size_t smallest_ring = std::size_t{1} << 20U;

}  // namespace headway::capture
