#include <cstddef>
#include <cstdint>

#include "engine/wire/byte_order.hpp"
#include "engine/wire/checksum.hpp"
#include "engine/wire/parse.hpp"

namespace headway::wire {
namespace {

// RFC 1122 §3.2.1.8: options that we do not know are passed over. A source route would have to be reversed for the
// answer, and lets a forger receive it.
Verdict check_ipv4_options(ByteView options) {
  constexpr std::uint8_t end_of_list = 0;
  constexpr std::uint8_t no_operation = 1;
  constexpr std::uint8_t loose_source_route = 131;
  constexpr std::uint8_t strict_source_route = 137;

  while (!options.empty() && options[0] != end_of_list) {
    if (options[0] == no_operation) {
      options = options.subspan(1);
      continue;
    }
    if (options.size() < 2 || options[1] < 2 || options[1] > options.size()) return Drop::bad_ip_option;
    if (options[0] == loose_source_route || options[0] == strict_source_route) return Drop::source_route;
    options = options.subspan(options[1]);
  }
  return accepted;
}

// RFC 1122 §3.2.1.
Verdict parse_ipv4(ByteView bytes, Verified verified, Packet& packet) {
  constexpr std::uint16_t more_fragments_or_offset = 0x3fff;

  if (bytes.size() < ipv4_header_size) return Drop::truncated;
  const std::size_t header_size = std::size_t{bytes[0] & 0xfU} * 4;
  const std::size_t total_size = load_be16(&bytes[2]);
  if (bytes[0] >> 4U != 4 || header_size < ipv4_header_size || total_size < header_size) return Drop::bad_ip_header;
  if (total_size > bytes.size()) return Drop::truncated;

  const ByteView options = bytes.subspan(ipv4_header_size, header_size - ipv4_header_size);
  if (!verified.ip) {
    Sum total = scalar_sum(bytes.first(ipv4_header_size));
    if (!options.empty()) [[unlikely]]
      total += scalar_sum(options);
    if (!total.valid()) return Drop::bad_ip_checksum;
  }
  // Before the next test, since a fragment may be passed to the kernel.
  if (!options.empty()) [[unlikely]] {
    if (const Verdict verdict = check_ipv4_options(options); verdict.dropped()) return verdict;
  }
  if ((load_be16(&bytes[6]) & more_fragments_or_offset) != 0) return Drop::fragment;

  packet.source = IpAddress::v4(bytes.subspan<12, 4>());
  packet.destination = IpAddress::v4(bytes.subspan<16, 4>());
  packet.hop_limit = bytes[8];
  packet.ecn = static_cast<Ecn>(bytes[1] & 3U);
  packet.protocol = static_cast<Protocol>(bytes[9]);
  packet.payload = bytes.subspan(header_size, total_size - header_size);
  return accepted;
}

// RFC 8200 §4.2. We act on no option, so the two upper bits of each one's type decide: only zeros let us pass over it.
Verdict check_ipv6_options(ByteView options) {
  constexpr std::uint8_t pad1 = 0;

  while (!options.empty()) {
    if (options[0] == pad1) {
      options = options.subspan(1);
      continue;
    }
    if (options.size() < 2 || options[1] + 2U > options.size() || options[0] >> 6U != 0) return Drop::bad_ip_option;
    options = options.subspan(options[1] + 2U);
  }
  return accepted;
}

// RFC 8200 §4: moves `protocol` and `payload` on to the upper layer.
[[gnu::noinline]] Verdict skip_extension_headers(Packet& packet) {
  for (bool first = true;; first = false) {
    const Protocol kind = packet.protocol;
    if (kind == Protocol::fragment) return Drop::fragment;
    if (kind != Protocol::hop_by_hop && kind != Protocol::destination_options && kind != Protocol::routing) {
      return accepted;
    }
    if (kind == Protocol::hop_by_hop && !first) return Drop::bad_ip_header;

    const ByteView bytes = packet.payload;
    if (bytes.size() < 2) return Drop::truncated;
    const std::size_t size = (std::size_t{bytes[1]} + 1) * 8;
    if (size > bytes.size()) return Drop::truncated;

    if (kind == Protocol::routing) {
      const std::uint8_t segments_left = bytes[3];  // §4.4: a route that has been followed to its end is ignored
      if (segments_left != 0) return Drop::source_route;
    } else if (const Verdict verdict = check_ipv6_options(bytes.subspan(2, size - 2)); verdict.dropped()) {
      return verdict;
    }
    packet.protocol = static_cast<Protocol>(bytes[0]);
    packet.payload = bytes.subspan(size);
  }
}

// RFC 8200 §3.
Verdict parse_ipv6(ByteView bytes, Packet& packet) {
  if (bytes.size() < ipv6_header_size) return Drop::truncated;
  if (bytes[0] >> 4U != 6) return Drop::bad_ip_header;
  const std::size_t payload_size = load_be16(&bytes[4]);
  if (payload_size > bytes.size() - ipv6_header_size) return Drop::truncated;

  packet.source = IpAddress::v6(bytes.subspan<8, 16>());
  packet.destination = IpAddress::v6(bytes.subspan<24, 16>());
  if (packet.source.family() != Family::v6 || packet.destination.family() != Family::v6) return Drop::mapped_address;
  packet.hop_limit = bytes[7];
  packet.ecn = static_cast<Ecn>(bytes[1] >> 4U & 3U);
  packet.protocol = static_cast<Protocol>(bytes[6]);
  packet.payload = bytes.subspan(ipv6_header_size, payload_size);
  return packet.protocol == Protocol::tcp ? accepted : skip_extension_headers(packet);
}

}  // namespace

Verdict parse_frame(ByteView frame, Verified verified, Packet& packet) {
  if (frame.size() < ethernet_header_size) return Drop::truncated;
  packet.destination_mac = load<MacAddress>(frame.data());
  packet.source_mac = load<MacAddress>(&frame[6]);
  packet.ether_type = static_cast<EtherType>(load_be16(&frame[12]));
  const ByteView rest = frame.subspan(ethernet_header_size);

  if (packet.ether_type == EtherType::ipv4) return parse_ipv4(rest, verified, packet);
  if (packet.ether_type == EtherType::ipv6) return parse_ipv6(rest, packet);
  if (packet.ether_type == EtherType::vlan || packet.ether_type == EtherType::outer_vlan) return Drop::vlan;
  if (packet.ether_type != EtherType::arp) return Drop::unknown_ethertype;
  packet.protocol = Protocol::none;
  packet.payload = rest;
  return accepted;
}

}  // namespace headway::wire
