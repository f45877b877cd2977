#include "bench/gen/link_frame.hpp"

#include "engine/wire/parse.hpp"

namespace headway::gen {

Contents inspect(ByteView frame) {
  constexpr wire::Verified not_our_business{.ip = true, .transport = true};
  wire::Packet packet;
  if (wire::parse_frame(frame, not_our_business, packet).dropped() || packet.ether_type == wire::EtherType::arp) {
    return {.offer = {.size = excess(size_of(frame), Bytes{wire::ethernet_header_size}), .has_data = false}};
  }
  wire::TcpHeader header;
  ByteView data;
  if (packet.protocol != wire::Protocol::tcp || wire::parse_tcp(packet, not_our_business, header, data).dropped()) {
    data = {};
  }
  const ByteView unpadded{&frame[wire::ethernet_header_size], packet.payload.data() + packet.payload.size()};
  return {
      .offer = {.size = size_of(unpadded), .ecn_capable = packet.ecn != wire::Ecn::not_ect, .has_data = !data.empty()},
      .tcp_payload = size_of(data),
  };
}

// RFC 3168 §5. IPv6 has no header checksum, and neither family's pseudo-header holds the ECN field.
void mark_congestion(MutableBytes frame) {
  constexpr auto ce = static_cast<std::uint8_t>(wire::Ecn::ce);
  std::uint8_t* ip = &frame[wire::ethernet_header_size];
  if (ip[0] >> 4U == 6) {
    ip[1] |= ce << 4U;
    return;
  }
  // RFC 1624's update rather than a new sum, so that a damaged header stays damaged.
  const auto without = [](const std::uint8_t* word) { return wire::Sum{wire::load<std::uint16_t>(word) ^ 0xffffU}; };
  const wire::Sum others = without(&ip[10]) + without(ip);
  ip[1] |= ce;
  wire::store_be16(&ip[10], (others + wire::Sum{wire::load<std::uint16_t>(ip)}).checksum());
}

}  // namespace headway::gen
