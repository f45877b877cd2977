// What a worker counts of HTTP/2 alone. Requests, responses and deadlines are counted with HTTP/1.1's.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace headway::http::v2 {

enum class Event : std::uint8_t {
  connections,
  connection_errors,
  stream_errors,
  streams_refused,
  streams_cancelled,
  streams_stalled,
  relays_refused,
  idle_evictions,
  no_memory,
  memory_limit,
  reset_floods,
  provoked_reset_floods,
  ping_floods,
  settings_floods,
  priority_floods,
  empty_frame_floods,
  tiny_window_floods,
  continuation_floods,
  field_floods,
  unsent_frame_floods,
  count_,
};

constexpr std::string_view name_of(Event event) {
  constexpr auto names = std::to_array<std::string_view>({
      "connections",        "connection_errors",     "stream_errors",       "streams_refused", "streams_cancelled",
      "streams_stalled",    "relays_refused",        "idle_evictions",      "no_memory",       "memory_limit",
      "reset_floods",       "provoked_reset_floods", "ping_floods",         "settings_floods", "priority_floods",
      "empty_frame_floods", "tiny_window_floods",    "continuation_floods", "field_floods",    "unsent_frame_floods",
  });
  static_assert(names.size() == static_cast<std::size_t>(Event::count_));
  return names[static_cast<std::size_t>(event)];
}

}  // namespace headway::http::v2
