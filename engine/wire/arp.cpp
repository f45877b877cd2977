#include "engine/wire/arp.hpp"

#include <algorithm>
#include <array>
#include <cassert>

#include "engine/wire/byte_order.hpp"
#include "engine/wire/special_addresses.hpp"
#include "engine/wire/write.hpp"

namespace headway::wire {
namespace {

constexpr std::size_t arp_size = 28;

// Ethernet, IPv4, and the lengths of their addresses.
constexpr std::array<std::uint8_t, 6> address_kinds{0x00, 0x01, 0x08, 0x00, 6, 4};

}  // namespace

Verdict parse_arp(ByteView body, Arp& arp) {
  if (body.size() < arp_size) return Drop::truncated;
  const std::uint16_t operation = load_be16(&body[6]);
  if (!std::ranges::equal(body.first<6>(), address_kinds) || (operation != 1 && operation != 2)) return Drop::bad_arp;
  arp = {.operation = static_cast<Arp::Operation>(operation),
         .sender_mac = load<MacAddress>(&body[8]),
         .sender = IpAddress::v4(body.subspan<14, 4>()),
         .target_mac = load<MacAddress>(&body[18]),
         .target = IpAddress::v4(body.subspan<24, 4>())};
  return is_station(arp.sender_mac) ? accepted : Drop::bad_arp;
}

std::size_t write_arp(MutableBytes frame, const MacAddress& destination, const Arp& arp) {
  const MutableBytes body = frame.subspan(write_ethernet_header(frame, arp.sender_mac, destination, EtherType::arp));
  assert(body.size() >= arp_size);
  store(body.data(), address_kinds);
  store_be16(&body[6], static_cast<std::uint16_t>(arp.operation));
  store(&body[8], arp.sender_mac);
  std::ranges::copy(arp.sender.octets(), &body[14]);
  store(&body[18], arp.target_mac);
  std::ranges::copy(arp.target.octets(), &body[24]);
  return ethernet_header_size + arp_size;
}

}  // namespace headway::wire
