// IEEE 802.1Q tags, which lie between a frame's addresses and its type. Pure functions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>

#include "engine/base/units.hpp"
#include "engine/wire/byte_order.hpp"
#include "engine/wire/packet.hpp"

namespace headway::wire {

// In a tag, `none` means that the frame has only a priority, and belongs with the untagged ones.
enum class Vlan : std::uint16_t { none = 0 };  // NOLINT(performance-enum-size): it has any value to 4095

inline constexpr std::size_t vlan_tag_size = 4;
inline constexpr std::size_t vlan_tag_offset = 2 * sizeof(MacAddress);

// The upper four bits of the control information are the priority and the drop eligibility.
constexpr Vlan vlan_of(std::uint16_t control) {
  return static_cast<Vlan>(control & 0xfffU);
}

// Absent unless the frame has a customer's tag, and a type after it.
inline std::optional<Vlan> read_vlan(ByteView frame) {
  if (frame.size() < ethernet_header_size + vlan_tag_size) return std::nullopt;
  if (static_cast<EtherType>(load_be16(&frame[vlan_tag_offset])) != EtherType::vlan) return std::nullopt;
  return vlan_of(load_be16(&frame[vlan_tag_offset + 2]));
}

// Whether its only tag is one for no VLAN.
inline bool is_priority_tagged(ByteView frame) {
  return read_vlan(frame) == Vlan::none && !read_vlan(frame.subspan(vlan_tag_size));
}

// Moves the addresses over the tag, so that the frame starts `vlan_tag_size` bytes later.
inline void remove_tag(MutableBytes frame) {
  std::memmove(&frame[vlan_tag_size], frame.data(), vlan_tag_offset);
}

// The reverse: the untagged frame starts `vlan_tag_size` bytes into `frame`. The priority is 0, best effort.
inline void insert_tag(MutableBytes frame, Vlan vlan) {
  std::memmove(frame.data(), &frame[vlan_tag_size], vlan_tag_offset);
  store_be16(&frame[vlan_tag_offset], static_cast<std::uint16_t>(EtherType::vlan));
  store_be16(&frame[vlan_tag_offset + 2], static_cast<std::uint16_t>(vlan));
}

}  // namespace headway::wire
