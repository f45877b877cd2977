// The sizes and times that a client is held to, whichever version of HTTP it speaks.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/http/status.hpp"  // first: GCC takes its request_timeout to shadow the one here

namespace headway::http {

// Buffers are made for these three, so a setting can only lower them.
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

// Those that an operator can set.
struct Limits {
  std::size_t request_line = max_request_line;
  std::size_t head = max_head;
  std::size_t fields = max_fields;
  std::uint64_t body = std::uint64_t{16} << 30U;  // for an origin
  std::uint16_t pipeline_depth = 1024;            // requests answered with no byte acknowledged meanwhile

  Duration request_time = request_timeout;
  Duration idle_time = idle_timeout;
  Duration stall_time = stall_timeout;
  Bytes least_progress{1024};  // a client that reads less in stall_time has stalled

  // Takes on those that can change under open connections: all but the sizes of a head, which HTTP/2 has announced.
  void reload(const Limits& other) {
    body = other.body;
    pipeline_depth = other.pipeline_depth;
    request_time = other.request_time;
    idle_time = other.idle_time;
    stall_time = other.stall_time;
    least_progress = other.least_progress;
  }
};

}  // namespace headway::http
