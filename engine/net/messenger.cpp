#include "engine/net/messenger.hpp"

#include <algorithm>

#include "engine/wire/special_addresses.hpp"

namespace headway::net {
namespace {

using wire::Arp;
using wire::Family;
using wire::IcmpKind;
using wire::IpAddress;
using wire::MacAddress;

// Enough for ARP and neighbour discovery, however small the MTU.
constexpr Bytes least_room{128};

}  // namespace

Messenger::Messenger(const Addressing& addressing, Bytes mtu, Output& output)
    : addressing_(addressing),
      output_(output),
      frame_(wire::ethernet_header_size + std::max(mtu, least_room).count()) {}

// RFC 826; RFC 4861 §7.2.2.
void Messenger::solicit(const IpAddress& neighbour, const std::optional<MacAddress>& mac) {
  const IpAddress& source = addressing_.source_for(neighbour);
  if (neighbour.family() == Family::v4) {
    request_arp(source, neighbour, mac.value_or(wire::broadcast_mac));
    return;
  }
  const IpAddress group = wire::solicited_node(neighbour);
  const auto to = mac ? envelope(source, neighbour, *mac) : envelope(source, group, wire::multicast_mac(group));
  send(write_discovery(frame_, to, {.kind = IcmpKind::solicitation, .target = neighbour, .mac = addressing_.mac()}));
}

// RFC 5227 §2.3; RFC 4861 §7.2.6.
void Messenger::announce(const IpAddress& own) {
  if (own.family() == Family::v4) {
    request_arp(own, own, wire::broadcast_mac);
  } else {
    advertise(own, wire::all_nodes, wire::multicast_mac(wire::all_nodes));
  }
}

void Messenger::answer_arp(const Arp& request) {
  const Arp reply{.operation = Arp::Operation::reply,
                  .sender_mac = addressing_.mac(),
                  .sender = request.target,
                  .target_mac = request.sender_mac,
                  .target = request.sender};
  send(write_arp(frame_, request.sender_mac, reply));
}

// RFC 4861 §7.2.4. A station that is testing the address for itself has none to be answered at. One that leaves out
// its MAC address is on the link all the same, so the frame's source is as good as asking for it.
void Messenger::answer_solicitation(const wire::Packet& packet, const wire::Discovery& solicitation) {
  if (packet.source == wire::unspecified_v6) {
    announce(solicitation.target);
  } else {
    advertise(solicitation.target, packet.source, solicitation.mac.value_or(packet.source_mac));
  }
}

// RFC 1122 §3.2.2.6; RFC 4443 §4.2.
void Messenger::answer_echo(const wire::Packet& request, const MacAddress& next_hop) {
  const IpAddress& source =
      wire::is_multicast_v6(request.destination) ? addressing_.source_for(request.source) : request.destination;
  send(write_echo_reply(frame_, envelope(source, request.source, next_hop), request.payload));
}

void Messenger::request_arp(const IpAddress& source, const IpAddress& target, const MacAddress& destination) {
  send(write_arp(frame_, destination, Arp{.sender_mac = addressing_.mac(), .sender = source, .target = target}));
}

void Messenger::advertise(const IpAddress& own, const IpAddress& destination, const MacAddress& mac) {
  const wire::Discovery advertisement{.kind = IcmpKind::advertisement,
                                      .target = own,
                                      .mac = addressing_.mac(),
                                      .solicited = !wire::is_multicast_v6(destination),
                                      .overrides = true};
  send(write_discovery(frame_, envelope(own, destination, mac), advertisement));
}

wire::Envelope Messenger::envelope(const IpAddress& source, const IpAddress& destination, const MacAddress& mac) const {
  return {.source = source, .destination = destination, .source_mac = addressing_.mac(), .destination_mac = mac};
}

void Messenger::send(std::size_t size) {
  output_.transmit(ByteView{frame_}.first(size));
}

}  // namespace headway::net
