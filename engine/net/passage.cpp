#include "engine/net/passage.hpp"

#include "engine/wire/arp.hpp"
#include "engine/wire/icmp.hpp"
#include "engine/wire/parse.hpp"
#include "engine/wire/special_addresses.hpp"

namespace headway::net {
namespace {

// A link may reflect our own frames.
bool is_for_this_station(const wire::Packet& packet, const wire::MacAddress& own) {
  return (packet.destination_mac == own || packet.destination_mac.is_group()) && packet.source_mac != own &&
         !packet.source_mac.is_group();
}

// Sound frames that the edge does not read.
bool is_foreign(wire::Drop reason) {
  return reason == wire::Drop::fragment || reason == wire::Drop::vlan || reason == wire::Drop::unknown_ethertype;
}

bool kernel_hears_arp(const wire::Packet& packet, const Addressing& addressing) {
  wire::Arp arp;
  if (parse_arp(packet.payload, arp).dropped()) return false;
  return arp.operation == wire::Arp::Operation::reply || !addressing.owns(arp.target);
}

// The kernel ignores an error that quotes a flow which is not its own.
bool kernel_hears_icmp(const wire::Packet& packet, const Addressing& addressing) {
  wire::IcmpKind kind{};
  if (parse_icmp(packet, kind).dropped()) return false;
  if (kind == wire::IcmpKind::echo_request) {
    return !addressing.owns(packet.destination) && !addressing.has_joined(packet.destination);
  }
  if (kind != wire::IcmpKind::solicitation) return true;
  wire::Discovery solicitation;
  return !parse_discovery(packet, kind, solicitation).dropped() && !addressing.owns(solicitation.target);
}

bool kernel_hears_ip(const wire::Packet& packet, const Addressing& addressing) {
  if (packet.protocol == wire::Protocol::tcp) return !addressing.owns(packet.destination);
  return packet.protocol != wire::icmp_protocol(packet.family()) || kernel_hears_icmp(packet, addressing);
}

}  // namespace

Passage passage_of(ByteView frame, const Addressing& addressing) {
  wire::Packet packet;
  const wire::Verdict verdict = parse_frame(frame, {}, packet);
  if (verdict.dropped() && !is_foreign(verdict.reason())) return Passage::withheld;
  if (!is_for_this_station(packet, addressing.mac())) return Passage::withheld;
  if (verdict.dropped()) return Passage::from_afar;
  if (packet.ether_type == wire::EtherType::arp) {
    return kernel_hears_arp(packet, addressing) ? Passage::from_neighbour : Passage::withheld;
  }
  return kernel_hears_ip(packet, addressing) ? passage_from(packet.source, addressing) : Passage::withheld;
}

// RFC 9293 §3.1; RFC 768, in which a checksum of zero is written as all ones.
void fill_checksum(MutableBytes frame) {
  wire::Packet packet;
  if (parse_frame(frame, {.ip = true}, packet).dropped()) return;
  const bool udp = packet.protocol == wire::Protocol::udp;
  const std::size_t offset = udp ? 6 : 16;
  if ((!udp && packet.protocol != wire::Protocol::tcp) || packet.payload.size() < offset + 2) return;

  std::uint8_t* field = &frame[static_cast<std::size_t>(packet.payload.data() - frame.data()) + offset];
  wire::store_be16(field, 0);
  const wire::Sum pseudo_header = pseudo_header_sum(packet, packet.protocol, size_of(packet.payload));
  const std::uint16_t checksum = (pseudo_header + wire::sum(packet.payload)).checksum();
  wire::store_be16(field, udp && checksum == 0 ? std::uint16_t{0xffff} : checksum);
}

void hide_routed_sender(MutableBytes frame, const Addressing& addressing) {
  wire::Packet packet;
  if (parse_frame(frame, {.ip = true}, packet).dropped() || packet.ether_type != wire::EtherType::arp) return;
  wire::Arp arp;
  if (parse_arp(packet.payload, arp).dropped()) return;
  if (!addressing.owns(arp.sender) || addressing.owns_on_link(arp.sender)) return;
  arp.sender = addressing.source_for(arp.target);
  write_arp(frame, packet.destination_mac, arp);
}

}  // namespace headway::net
