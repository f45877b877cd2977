// ARP messages for IPv4 over Ethernet (RFC 826). Pure functions.
#pragma once

#include <cstddef>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/wire/address.hpp"
#include "engine/wire/drop.hpp"

namespace headway::wire {

struct Arp {
  enum class Operation : std::uint8_t { request = 1, reply = 2 };

  Operation operation = Operation::request;
  MacAddress sender_mac;
  IpAddress sender;
  MacAddress target_mac;
  IpAddress target;
};

// `body` is what follows the Ethernet header.
Verdict parse_arp(ByteView body, Arp& arp);

// Writes a whole frame, from the sender's MAC address to `destination`, and returns its size.
std::size_t write_arp(MutableBytes frame, const MacAddress& destination, const Arp& arp);

}  // namespace headway::wire
