// The Ethernet and IP headers of a frame, decoded, and the sizes of headers. Plain values.
#pragma once

#include <cstddef>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/wire/address.hpp"
#include "engine/wire/checksum.hpp"

namespace headway::wire {

enum class EtherType : std::uint16_t { ipv4 = 0x0800, arp = 0x0806, vlan = 0x8100, ipv6 = 0x86dd, outer_vlan = 0x88a8 };

// IPv4's protocol field and IPv6's next header. A packet may carry any other value too.
enum class Protocol : std::uint8_t {
  hop_by_hop = 0,
  icmp = 1,
  tcp = 6,
  udp = 17,
  routing = 43,
  fragment = 44,
  icmpv6 = 58,
  none = 59,
  destination_options = 60,
};

// RFC 3168 §5.
enum class Ecn : std::uint8_t { not_ect = 0, ect1 = 1, ect0 = 2, ce = 3 };

// Without options or extension headers.
inline constexpr std::size_t ethernet_header_size = 14;
inline constexpr std::size_t ipv4_header_size = 20;
inline constexpr std::size_t ipv6_header_size = 40;
inline constexpr std::size_t min_tcp_header_size = 20;

constexpr std::size_t ip_header_size(Family family) {
  return family == Family::v4 ? ipv4_header_size : ipv6_header_size;
}

// Where a packet comes from and goes to. Both IP addresses are of one family.
struct Envelope {
  IpAddress source;
  IpAddress destination;
  MacAddress source_mac;
  MacAddress destination_mac;
  std::uint8_t hop_limit = 64;
  Ecn ecn = Ecn::not_ect;
};

// A received frame. For ARP, only the MAC addresses and the fields below are set, and `protocol` is `none`.
struct Packet : Envelope {
  EtherType ether_type = EtherType::ipv4;
  Protocol protocol = Protocol::none;
  ByteView payload;  // within the frame: what follows the IP header and its extensions, less the link's padding

  [[nodiscard]] Family family() const { return ether_type == EtherType::ipv6 ? Family::v6 : Family::v4; }
};

inline Sum pseudo_header_sum(const Envelope& envelope, Protocol protocol, Bytes length) {
  return pseudo_header_sum(envelope.source, envelope.destination, static_cast<std::uint8_t>(protocol), length);
}

}  // namespace headway::wire
