#include "bench/gen/station.hpp"

#include <algorithm>

#include "engine/wire/write.hpp"

namespace headway::gen {
namespace {

using wire::store;
using wire::store_be16;
using wire::Sum;
using wire::swap16;
using wire::swap32;

constexpr std::size_t ip_at = wire::ethernet_header_size;
constexpr std::size_t tcp_at = ip_at + wire::ipv4_header_size;
constexpr auto tcp_protocol = static_cast<std::uint8_t>(wire::Protocol::tcp);

// RFC 826, for Ethernet and IPv4.
constexpr std::array<std::uint8_t, 6> arp_preamble{0, 1, 8, 0, 6, 4};
constexpr std::size_t arp_size = 28;
constexpr std::uint16_t arp_request = 1;
constexpr std::uint16_t arp_reply = 2;

}  // namespace

Station::Station(const Addressing& addressing, const wire::MacAddress& mac, FrameSink& sink)
    : addressing_(addressing), mac_(mac), sink_(&sink) {
  wire::write_ethernet_header(headers_, mac, {}, wire::EtherType::ipv4);
  const std::uint32_t target = swap32(addressing.target.address);
  headers_[ip_at] = 0x45;
  headers_[ip_at + 6] = 0x40;  // don't fragment, so the identification may stay zero (RFC 6864 §4.1)
  headers_[ip_at + 8] = 64;
  headers_[ip_at + 9] = tcp_protocol;
  store(&headers_[ip_at + 16], target);
  store_be16(&headers_[tcp_at + 2], addressing.target.port);
  store_be16(&headers_[tcp_at + 14], UINT16_MAX);
  ip_sum_ = wire::sum(ByteView{headers_}.subspan(ip_at, wire::ipv4_header_size));
  tcp_sum_ = wire::sum(ByteView{headers_}.subspan(tcp_at)) + Sum{target} + Sum{swap16(tcp_protocol)};
}

void Station::ask_for_next_hop() {
  constexpr wire::MacAddress everyone{{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
  send_arp(arp_request, addressing_.sources.first, everyone, addressing_.gateway.value_or(addressing_.target.address));
}

void Station::receive_arp(ByteView body) {
  if (body.size() < arp_size || !std::ranges::equal(body.first(arp_preamble.size()), arp_preamble)) return;
  const auto sender_mac = wire::load<wire::MacAddress>(&body[8]);
  const Ipv4 sender = wire::load_be32(&body[14]);
  const Ipv4 wanted = wire::load_be32(&body[24]);
  if (sender == addressing_.gateway.value_or(addressing_.target.address)) {
    store(headers_.data(), sender_mac);
    resolved_ = true;
  }
  if (wire::load_be16(&body[6]) == arp_request && addressing_.sources.contains(wanted)) {
    send_arp(arp_reply, wanted, sender_mac, sender);
  }
}

void Station::send_arp(std::uint16_t operation, Ipv4 from, const wire::MacAddress& to_mac, Ipv4 to) {
  const MutableBytes frame = sink_->add(wire::ethernet_header_size + arp_size);
  if (frame.empty()) return;
  std::uint8_t* body = &frame[wire::write_ethernet_header(frame, mac_, to_mac, wire::EtherType::arp)];
  store(body, arp_preamble);
  store_be16(body + 6, operation);
  store(body + 8, mac_);
  store(body + 14, swap32(from));
  store(body + 18, operation == arp_reply ? to_mac : wire::MacAddress{});
  store(body + 24, swap32(to));
}

void Station::send(const Segment& segment) {
  const std::size_t after_header = segment.options.size_bytes() + segment.data.size();
  const MutableBytes frame = sink_->add(headers_.size() + after_header);
  if (frame.empty()) return;
  const auto flow = static_cast<std::uint32_t>(segment.flow);
  const std::size_t tcp_size = wire::min_tcp_header_size + after_header;
  const std::size_t header_words = (wire::min_tcp_header_size / 4) + segment.options.size();

  const std::uint32_t source = swap32(addressing_.sources.first + (flow >> 16U));
  const std::uint16_t ip_length = swap16(static_cast<std::uint16_t>(wire::ipv4_header_size + tcp_size));
  const std::uint16_t tcp_length = swap16(static_cast<std::uint16_t>(tcp_size));
  const std::uint16_t port = swap16(static_cast<std::uint16_t>(flow));
  const std::uint32_t seq = swap32(segment.seq.value());
  const std::uint32_t ack = swap32(segment.ack.value());
  const auto control = swap16(static_cast<std::uint16_t>(header_words << 12U | static_cast<unsigned>(segment.flags)));
  std::uint64_t varying = std::uint64_t{source} + tcp_length + port + seq + ack + control;

  std::uint8_t* out = frame.data();
  store(out, headers_);
  store(out + ip_at + 2, ip_length);
  store_be16(out + ip_at + 10, (ip_sum_ + Sum{std::uint64_t{source} + ip_length}).checksum());
  store(out + ip_at + 12, source);
  store(out + tcp_at, port);
  store(out + tcp_at + 4, seq);
  store(out + tcp_at + 8, ack);
  store(out + tcp_at + 12, control);
  std::uint8_t* next = out + headers_.size();
  for (const std::uint32_t word : segment.options) {
    store(next, word);
    next += sizeof word;
    varying += word;
  }
  store_be16(out + tcp_at + 16, (tcp_sum_ + Sum{varying} + segment.data_sum).checksum());
  std::ranges::copy(segment.data, next);
}

}  // namespace headway::gen
