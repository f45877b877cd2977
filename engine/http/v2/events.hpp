// What a worker counts of HTTP/2 alone. Requests, responses and deadlines are counted with HTTP/1.1's.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace headway::http::v2 {

enum class Event : std::uint8_t {
  connections,
  streams,
  count_,
};

constexpr std::string_view name_of(Event event) {
  constexpr auto names = std::to_array<std::string_view>({"connections", "streams"});
  static_assert(names.size() == static_cast<std::size_t>(Event::count_));
  return names[static_cast<std::size_t>(event)];
}

}  // namespace headway::http::v2
