// The rings by which other threads reach one worker. Any thread may push; only that worker pops.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <variant>

#include "drivers/ring.hpp"
#include "engine/net/output.hpp"

namespace headway::worker {

// Another worker heard from a neighbour.
struct NeighbourNews {
  std::uint16_t port = 0;
  net::NeighbourReport report;
};

// The control thread saw a link come up.
struct LinkUp {
  std::uint16_t port = 0;
};

struct alignas(4) Message {
  std::variant<NeighbourNews, LinkUp, net::TooBig> body;
};

struct Mailbox {
  static constexpr std::uint32_t capacity = 4096;

  Mailbox(const drivers::Eal& eal, std::size_t ports, int numa_node)
      : messages(eal, {.capacity = capacity, .numa_node = numa_node}),
        arrivals(eal, {.capacity = capacity, .numa_node = numa_node}) {
    for (std::size_t i = 0; i < ports; ++i) {
      departures.emplace_back(eal, drivers::RingOptions{.capacity = capacity / 4, .numa_node = numa_node});
    }
  }

  static std::size_t memory_for(std::size_t ports) {
    return (2 + ports) * drivers::memory_for({.capacity = capacity}, sizeof(Message));
  }

  drivers::Ring<Message> messages;
  // TCP packets of this worker's flows that another received and verified. Each is tagged with its port.
  drivers::PacketRing arrivals;
  // For each port: packets from workers that have no transmit queue of their own on it.
  std::deque<drivers::PacketRing> departures;
};

}  // namespace headway::worker
