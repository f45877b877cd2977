// The addresses that have a meaning of their own (RFC 1122 §3.2.1.3, RFC 4291 §2). Pure functions.
#pragma once

#include <cstdint>

#include "engine/wire/address.hpp"

namespace headway::wire {

inline constexpr MacAddress broadcast_mac{{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
inline constexpr IpAddress unspecified_v4{{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, 0, 0, 0, 0}};
inline constexpr IpAddress unspecified_v6{};
inline constexpr IpAddress loopback_v6{{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}};
inline constexpr IpAddress all_nodes{{0xff, 0x02, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}};

inline bool is_station(const MacAddress& mac) {
  return !mac.is_group() && mac != MacAddress{};
}

constexpr bool is_multicast_v6(const IpAddress& address) {
  return address.bytes[0] == 0xff;
}

// fe80::/10.
constexpr bool is_link_local_v6(const IpAddress& address) {
  return address.bytes[0] == 0xfe && (address.bytes[1] & 0xc0U) == 0x80;
}

// False for the unspecified, loopback, multicast and broadcast addresses, which name no one host across a link.
inline bool is_host(const IpAddress& address) {
  if (address.family() == Family::v6) {
    return !is_multicast_v6(address) && address != unspecified_v6 && address != loopback_v6;
  }
  const std::uint32_t number = load_be32(&address.bytes[12]);
  return number >> 24U != 0 && number >> 24U != 127 && number >> 28U != 0xe && number != 0xffff'ffff;
}

// RFC 4291 §2.7.1: the group that hears solicitations for `address`.
constexpr IpAddress solicited_node(const IpAddress& address) {
  const auto& bytes = address.bytes;
  return {{0xff, 0x02, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0xff, bytes[13], bytes[14], bytes[15]}};
}

// RFC 2464 §7.
constexpr MacAddress multicast_mac(const IpAddress& group) {
  return {{0x33, 0x33, group.bytes[12], group.bytes[13], group.bytes[14], group.bytes[15]}};
}

// RFC 2464 §4 and §5: the modified EUI-64 under fe80::/64.
constexpr IpAddress link_local_address(const MacAddress& mac) {
  const auto& bytes = mac.bytes;
  const auto first = static_cast<std::uint8_t>(bytes[0] ^ 2U);
  return {{0xfe, 0x80, 0, 0, 0, 0, 0, 0, first, bytes[1], bytes[2], 0xff, 0xfe, bytes[3], bytes[4], bytes[5]}};
}

}  // namespace headway::wire
