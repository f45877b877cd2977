#include "engine/net/interface.hpp"

#include <chrono>

#include "engine/wire/arp.hpp"
#include "engine/wire/icmp.hpp"
#include "engine/wire/special_addresses.hpp"

namespace headway::net {

using wire::accepted;
using wire::Drop;
using wire::IcmpKind;
using wire::Packet;
using wire::Verdict;

Interface::Interface(const InterfaceSettings& settings, Output& output)
    : index_(settings.index),
      mtu_(settings.mtu),
      output_(output),
      addressing_(settings.mac, settings.addresses, settings.gateways, settings.routed),
      messenger_(addressing_, settings.mtu, output),
      neighbours_(addressing_, messenger_, output, settings.limits, settings.key),
      echo_limit_(settings.limits.echo_rate, settings.key) {}

Verdict Interface::receive(const Packet& packet, Instant now) {
  if (packet.source_mac.is_group()) return Drop::martian_source;
  if (packet.ether_type == wire::EtherType::arp) return receive_arp(packet, now);
  if (const Verdict verdict = check_destination(packet); verdict.dropped()) return verdict;
  if (packet.protocol != wire::icmp_protocol(packet.family())) return Drop::unknown_protocol;
  return receive_icmp(packet, now);
}

// RFC 5227 §2.3: twice, two seconds apart, since a switch may not yet be forwarding the first time. That is also
// within RFC 4861 §7.2.6's limits.
void Interface::on_link_up(Instant now) {
  announce();
  second_announcement_ = now + std::chrono::seconds{2};
  neighbours_.solicit_gateways(now);
}

// RFC 826.
Verdict Interface::receive_arp(const Packet& packet, Instant now) {
  const bool unicast = packet.destination_mac == mac();
  if (!unicast && packet.destination_mac != wire::broadcast_mac) return Drop::not_our_mac;
  wire::Arp arp;
  if (const Verdict verdict = parse_arp(packet.payload, arp); verdict.dropped()) return verdict;
  if (addressing_.owns_on_link(arp.sender)) return claim_on_our_address(arp.sender_mac);

  const bool request = arp.operation == wire::Arp::Operation::request;
  const bool probe = request && arp.sender == wire::unspecified_v4;  // RFC 5227 §2.1.1
  if (!probe && addressing_.is_martian(arp.sender)) return Drop::martian_source;

  // An announcement is of use even if the entry that it changes is only another worker's.
  const bool for_us = addressing_.owns_on_link(arp.target);
  if (!for_us && arp.sender != arp.target && !neighbours_.contains(arp.sender)) return Drop::not_our_address;

  hear({.address = arp.sender,
        .mac = arp.sender_mac,
        .confirms = for_us && unicast && !request,
        .overrides = true,
        .creates = for_us},
       now);
  if (for_us && request) messenger_.answer_arp(arp);
  return accepted;
}

Verdict Interface::receive_icmp(const Packet& packet, Instant now) {
  IcmpKind kind{};
  if (const Verdict verdict = parse_icmp(packet, kind); verdict.dropped()) return verdict;
  const bool probe = kind == IcmpKind::solicitation && packet.source == wire::unspecified_v6;
  // An advertisement that claims our address is as a rule sent from it.
  const bool claim = kind == IcmpKind::advertisement && addressing_.owns_on_link(packet.source);
  if (claim) return claim_on_our_address(packet.source_mac);
  if (!probe && addressing_.is_martian(packet.source)) return Drop::martian_source;

  switch (kind) {
    case IcmpKind::echo_request:
      return receive_echo_request(packet, now);
    case IcmpKind::solicitation:
    case IcmpKind::advertisement:
      return receive_discovery(packet, kind, now);
    case IcmpKind::error:
      return receive_error(packet);
    case IcmpKind::other:
      break;
  }
  return Drop::unknown_icmp_type;
}

Verdict Interface::receive_echo_request(const Packet& packet, Instant now) {
  if (wire::ip_header_size(packet.family()) + packet.payload.size() > mtu_.count()) return Drop::oversized;
  if (!echo_limit_.allow(packet.source, now)) return Drop::echo_rate_exceeded;
  const wire::MacAddress* next_hop = way_back(packet.source, packet.source_mac, now);
  if (next_hop == nullptr) return Drop::no_route;
  messenger_.answer_echo(packet, *next_hop);
  return accepted;
}

// No other error changes a connection, since a forged one could end it or slow it (RFC 5927 §5.2, §6.2).
Verdict Interface::receive_error(const Packet& packet) {
  const std::optional<wire::TooBigMessage> message = wire::parse_too_big(packet);
  const std::optional<std::uint16_t> local_address = addressing_.index_of(packet.destination);
  if (!message || !local_address) return Drop::icmp_error;
  output_.too_big({.flow = {.remote = message->destination,
                            .remote_port = message->destination_port,
                            .local_port = message->source_port,
                            .interface = index_,
                            .local_address = *local_address},
                   .seq = message->seq,
                   .mtu = message->mtu,
                   .packet_size = message->packet_size});
  return accepted;
}

// RFC 4861 §7.2.3 and §7.2.5.
Verdict Interface::receive_discovery(const Packet& packet, IcmpKind kind, Instant now) {
  wire::Discovery message;
  if (const Verdict verdict = parse_discovery(packet, kind, message); verdict.dropped()) return verdict;
  const bool about_us = addressing_.owns_on_link(message.target);

  if (kind == IcmpKind::advertisement) {
    if (about_us) return claim_on_our_address(packet.source_mac);
    hear({.address = message.target, .mac = message.mac, .confirms = message.solicited, .overrides = message.overrides},
         now);
    return accepted;
  }
  if (!about_us) return Drop::not_our_address;
  if (message.mac) hear({.address = packet.source, .mac = message.mac, .overrides = true, .creates = true}, now);
  messenger_.answer_solicitation(packet, message);
  return accepted;
}

// RFC 1122 §3.3.6: a packet for one host may not come in a frame for many. The reverse is allowed (RFC 6085).
Verdict Interface::check_destination(const Packet& packet) const {
  const bool group = wire::is_multicast_v6(packet.destination);
  if (packet.destination_mac != mac() && !(group && packet.destination_mac == multicast_mac(packet.destination))) {
    return Drop::not_our_mac;
  }
  const bool ours = group ? addressing_.has_joined(packet.destination) : addressing_.owns(packet.destination);
  return ours ? accepted : Drop::not_our_address;
}

// A link may reflect our own frames, which is no conflict.
Verdict Interface::claim_on_our_address(const wire::MacAddress& claimant) const {
  return claimant == mac() ? Drop::martian_source : Drop::address_conflict;
}

void Interface::hear(const NeighbourReport& report, Instant now) {
  if (!addressing_.is_neighbour(report.address)) return;
  output_.share(report);
  neighbours_.learn(report, now);
}

void Interface::announce() {
  for (const Prefix& own : addressing_.link_addresses()) messenger_.announce(own.address);
}

}  // namespace headway::net
