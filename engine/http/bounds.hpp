// The sizes and times that a client is held to, whichever version of HTTP it speaks.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/http/status.hpp"  // first: GCC takes its request_timeout to shadow the one here

namespace headway::http {

inline constexpr std::size_t max_request_line = std::size_t{8} * 1024;
inline constexpr std::size_t max_head = std::size_t{32} * 1024;
inline constexpr std::size_t max_fields = 128;
// A body means nothing to a file. One up to this size is read past, to keep the connection.
inline constexpr std::uint32_t max_skipped_body = 1024 * 1024;

inline constexpr Duration idle_timeout = std::chrono::seconds{75};
inline constexpr Duration request_timeout = std::chrono::seconds{30};  // from its first byte, however it trickles
inline constexpr Duration file_timeout = std::chrono::seconds{10};
inline constexpr Duration stall_timeout = std::chrono::seconds{60};  // with no byte acknowledged, or uploaded
inline constexpr Duration linger_timeout = std::chrono::seconds{15};

}  // namespace headway::http
