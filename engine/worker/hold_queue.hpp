// Packets that wait for their next hop's MAC address (RFC 1122 §2.3.2.2, RFC 4861 §7.2.2). One worker owns it.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "drivers/packet.hpp"
#include "engine/wire/address.hpp"

namespace headway::worker {

class HoldQueue {
 public:
  static constexpr std::size_t capacity = 512;

  HoldQueue() { held_.reserve(capacity); }

  // False if the oldest packet had to go to make room: its neighbour is the least likely to answer.
  bool hold(const wire::IpAddress& next_hop, drivers::Packet packet) {
    const bool room = held_.size() < capacity;
    if (!room) held_.erase(held_.begin());
    held_.push_back({.next_hop = next_hop, .packet = std::move(packet)});
    return room;
  }

  // Gives `take` each packet for `next_hop`, oldest first.
  template <typename Take>
  void release(const wire::IpAddress& next_hop, Take take) {
    for (Held& held : held_) {
      if (held.next_hop == next_hop) take(std::move(held.packet));
    }
    std::erase_if(held_, [&](const Held& held) { return held.next_hop == next_hop; });
  }

 private:
  struct Held {
    wire::IpAddress next_hop;
    drivers::Packet packet;
  };

  std::vector<Held> held_;
};

}  // namespace headway::worker
