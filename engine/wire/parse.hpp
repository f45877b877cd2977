// Decodes received frames. Pure functions, which fill the caller's structures in place and trust no byte. They are
// inline so that a caller pays only for the fields that it reads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "engine/base/units.hpp"
#include "engine/wire/byte_order.hpp"
#include "engine/wire/checksum.hpp"
#include "engine/wire/drop.hpp"
#include "engine/wire/ip_options.hpp"
#include "engine/wire/packet.hpp"
#include "engine/wire/tcp_header.hpp"
#include "engine/wire/tcp_options.hpp"

namespace headway::wire {

// The checksums that the device has found good. The others are checked here.
struct Verified {
  bool ip = false;
  bool transport = false;
};

// RFC 1122 §3.2.1.
inline Verdict parse_ipv4(ByteView bytes, Verified verified, Packet& packet) {
  constexpr std::uint16_t more_fragments_or_offset = 0x3fff;

  if (bytes.size() < ipv4_header_size) return Drop::truncated;
  const std::size_t header_size = std::size_t{bytes[0] & 0xfU} * 4;
  const std::size_t total_size = load_be16(&bytes[2]);
  if (bytes[0] >> 4U != 4 || header_size < ipv4_header_size || total_size < header_size) return Drop::bad_ip_header;
  if (total_size > bytes.size()) return Drop::truncated;

  const ByteView options = bytes.subspan(ipv4_header_size, header_size - ipv4_header_size);
  if (!verified.ip) {
    Sum total = sum_of_words(bytes.first<ipv4_header_size>());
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

// RFC 8200 §3.
inline Verdict parse_ipv6(ByteView bytes, Packet& packet) {
  if (bytes.size() < ipv6_header_size) return Drop::truncated;
  if (bytes[0] >> 4U != 6) return Drop::bad_ip_header;
  const std::size_t payload_size = load_be16(&bytes[4]);
  if (payload_size > bytes.size() - ipv6_header_size) return Drop::truncated;

  packet.source = IpAddress::v6(bytes.subspan<8, 16>());
  packet.destination = IpAddress::v6(bytes.subspan<24, 16>());
  if (packet.source.family() != Family::v6 || packet.destination.family() != Family::v6) return Drop::mapped_address;
  packet.hop_limit = bytes[7];
  packet.ecn = static_cast<Ecn>(bytes[1] >> 4U & 3U);

  // The call is given copies, so that `packet` can live in registers.
  auto protocol = static_cast<Protocol>(bytes[6]);
  ByteView payload = bytes.subspan(ipv6_header_size, payload_size);
  const Verdict verdict = protocol == Protocol::tcp ? accepted : skip_extension_headers(protocol, payload);
  packet.protocol = protocol;
  packet.payload = payload;
  return verdict;
}

// Decodes Ethernet, and IPv4 or IPv6 if that follows; ARP is accepted with its body as the payload. `frame` is the
// whole frame in one piece. After a drop, only the MAC addresses mean anything, and those not if it was `truncated`.
inline Verdict parse_frame(ByteView frame, Verified verified, Packet& packet) {
  if (frame.size() < ethernet_header_size) return Drop::truncated;
  std::memcpy(packet.destination_mac.bytes.data(), frame.data(), sizeof(MacAddress));
  std::memcpy(packet.source_mac.bytes.data(), &frame[6], sizeof(MacAddress));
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

// Decodes the payload of a packet whose protocol is TCP. `data` is what follows the options.
inline Verdict parse_tcp(const Packet& packet, Verified verified, TcpHeader& header, ByteView& data) {
  const ByteView bytes = packet.payload;
  if (bytes.size() < min_tcp_header_size) return Drop::truncated;
  if (!verified.transport) {
    const Sum total = pseudo_header_sum(packet, Protocol::tcp, size_of(bytes)) +
                      sum_of_words(bytes.first<min_tcp_header_size>()) + sum(bytes.subspan(min_tcp_header_size));
    if (!total.valid()) return Drop::bad_tcp_checksum;
  }
  const std::size_t header_size = (std::size_t{bytes[12]} >> 4U) * 4;
  if (header_size < min_tcp_header_size || header_size > bytes.size()) return Drop::bad_tcp_header;

  header.source_port = load_be16(bytes.data());
  header.destination_port = load_be16(&bytes[2]);
  header.seq = Seq{load_be32(&bytes[4])};
  header.ack = Seq{load_be32(&bytes[8])};
  header.flags = static_cast<TcpFlags>(bytes[13]);
  header.window = load_be16(&bytes[14]);
  header.mss = std::nullopt;
  header.window_scale = std::nullopt;
  header.sack_permitted = false;
  header.sack.clear();
  data = bytes.subspan(header_size);

  const ByteView options = bytes.subspan(min_tcp_header_size, header_size - min_tcp_header_size);
  if (size_of(options) == timestamps_size && load_be32(options.data()) == tcp_option::aligned_timestamps) {
    header.timestamps = tcp_option::read_timestamps(&options[4]);
    return accepted;
  }
  header.timestamps = std::nullopt;
  return options.empty() ? accepted : tcp_option::read_all(options, header);
}

}  // namespace headway::wire
