#include "engine/wire/drop.hpp"

namespace headway::wire {

std::string_view name_of(Drop reason) {
  switch (reason) {
    case Drop::truncated:
      return "truncated";
    case Drop::oversized:
      return "oversized";
    case Drop::not_our_mac:
      return "not_our_mac";
    case Drop::vlan:
      return "vlan";
    case Drop::unknown_ethertype:
      return "unknown_ethertype";
    case Drop::bad_ip_header:
      return "bad_ip_header";
    case Drop::bad_ip_checksum:
      return "bad_ip_checksum";
    case Drop::bad_ip_option:
      return "bad_ip_option";
    case Drop::fragment:
      return "fragment";
    case Drop::source_route:
      return "source_route";
    case Drop::mapped_address:
      return "mapped_address";
    case Drop::not_our_address:
      return "not_our_address";
    case Drop::martian_source:
      return "martian_source";
    case Drop::unknown_protocol:
      return "unknown_protocol";
    case Drop::bad_tcp_header:
      return "bad_tcp_header";
    case Drop::bad_tcp_checksum:
      return "bad_tcp_checksum";
    case Drop::bad_tcp_option:
      return "bad_tcp_option";
    case Drop::bad_arp:
      return "bad_arp";
    case Drop::bad_icmp_checksum:
      return "bad_icmp_checksum";
    case Drop::bad_neighbour_discovery:
      return "bad_neighbour_discovery";
    case Drop::address_conflict:
      return "address_conflict";
    case Drop::icmp_error:
      return "icmp_error";
    case Drop::unknown_icmp_type:
      return "unknown_icmp_type";
    case Drop::echo_rate_exceeded:
      return "echo_rate_exceeded";
    case Drop::no_route:
      return "no_route";
    case Drop::neighbour_unresolved:
      return "neighbour_unresolved";
    case Drop::neighbour_table_full:
      return "neighbour_table_full";
    case Drop::hold_queue_full:
      return "hold_queue_full";
    case Drop::handoff_ring_full:
      return "handoff_ring_full";
    case Drop::transmit_queue_full:
      return "transmit_queue_full";
    case Drop::no_buffer:
      return "no_buffer";
    case Drop::tap_ring_full:
      return "tap_ring_full";
    case Drop::tap_refused:
      return "tap_refused";
    case Drop::count_:
      break;
  }
  return {};
}

}  // namespace headway::wire
