// Puts a port's 802.1Q tag on and takes it off, so that the rest of a worker sees only untagged frames. A plain value.
#pragma once

#include <cstdint>
#include <optional>

#include "drivers/packet.hpp"
#include "engine/wire/vlan.hpp"

namespace headway::worker {

// The packet has one, in its first buffer.
inline void remove_tag(drivers::Packet& packet) {
  wire::remove_tag(packet.bytes());
  packet.remove_prefix(wire::vlan_tag_size);
}

class Tagger {
 public:
  Tagger(wire::Vlan vlan, bool device_inserts) : vlan_(vlan), device_inserts_(device_inserts) {}

  // Whether the port has a VLAN. The rest is only for one that does.
  explicit operator bool() const { return vlan_ != wire::Vlan::none; }

  // Once for each packet, after any request for offloads.
  void tag(drivers::Packet& packet) const {
    if (device_inserts_) return packet.request_vlan(static_cast<std::uint16_t>(vlan_));
    packet.extend_link_header(wire::vlan_tag_size);
    wire::insert_tag(packet.bytes(), vlan_);
  }

  // False if the packet is not of this VLAN.
  [[nodiscard]] bool untag(drivers::Packet& packet) const {
    if (const std::optional<std::uint16_t> control = packet.stripped_vlan()) return wire::vlan_of(*control) == vlan_;
    if (wire::read_vlan(packet.bytes()) != vlan_) return false;
    remove_tag(packet);
    return true;
  }

 private:
  wire::Vlan vlan_;
  bool device_inserts_;
};

}  // namespace headway::worker
