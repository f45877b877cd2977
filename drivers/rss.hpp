// How a device spreads TCP flows over its receive queues. A plain value, which any thread may read.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace headway::drivers {

// As in a packet that the device receives. Both addresses have 4 bytes, or 16.
struct RssTuple {
  std::span<const std::uint8_t> source;
  std::span<const std::uint8_t> destination;
  std::uint16_t source_port = 0;
  std::uint16_t destination_port = 0;
};

struct RssMap {
  std::vector<std::uint8_t> key;     // Toeplitz's
  std::vector<std::uint16_t> table;  // a queue for each value of the hash's low bits

  // Absent if the device has not disclosed both.
  [[nodiscard]] std::optional<std::uint16_t> queue_of(const RssTuple& tuple) const;
};

// Asks a started device. What it will not tell is left empty.
RssMap read_rss_map(std::uint16_t port_id);

}  // namespace headway::drivers
