#include "bench/desk/gateway.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <stdexcept>

#include "engine/net/prefix.hpp"
#include "engine/wire/arp.hpp"
#include "engine/wire/write.hpp"

namespace headway::desk {
namespace {

constexpr wire::MacAddress gateway_mac{{2, 0, 0, 0, 0, 2}};
constexpr std::uint8_t window_scale = 2;  // 256 KB, as headway-gen offers

wire::IpAddress address_of(Peer peer) {
  const std::array<std::uint8_t, 4> octets{198, 19, static_cast<std::uint8_t>(peer.host >> 8U),
                                           static_cast<std::uint8_t>(peer.host)};
  return wire::IpAddress::v4(octets);
}

void require_sound(wire::Verdict verdict) {
  if (verdict.dropped())
    throw std::runtime_error{"the worker sent a bad frame: " + std::string{name_of(verdict.reason())}};
}

}  // namespace

Gateway::Gateway(const Load& load)
    : load_(load),
      envelope_{.destination = net::Prefix::parse(edge_prefix).value().address,
                .source_mac = gateway_mac,
                .destination_mac = edge_mac} {}

void Gateway::send(Peer peer, wire::TcpHeader header, std::uint32_t echo, ByteView data) {
  header.source_port = peer.port;
  header.destination_port = load_.tls ? https_port : http_port;
  header.window = UINT16_MAX;
  if (header.has(wire::TcpFlags::syn)) {
    header.mss = client_mss.count();
    header.window_scale = window_scale;
    header.sack_permitted = load_.sack_and_timestamps;
  }
  if (load_.sack_and_timestamps) {
    header.timestamps = {static_cast<std::uint32_t>(now.time_since_epoch() / std::chrono::milliseconds{1}), echo};
  }
  envelope_.source = address_of(peer);
  Frame& frame = backlog.emplace_back(wire::headers_size(wire::Family::v4, header) + data.size());
  const std::size_t headers =
      wire::write_tcp_headers(frame, envelope_, header, {.size = size_of(data), .sum = wire::sum(data)});
  std::ranges::copy(data, frame.data() + headers);
}

std::optional<Segment> Gateway::receive(ByteView frame) {
  const wire::Verified left_to_the_port{.ip = load_.offloads, .transport = load_.offloads};
  wire::Packet packet;
  require_sound(wire::parse_frame(frame, left_to_the_port, packet));
  if (packet.ether_type == wire::EtherType::arp) {
    answer_arp(packet.payload);
    return std::nullopt;
  }
  Segment segment;
  require_sound(wire::parse_tcp(packet, left_to_the_port, segment.header, segment.data));
  segment.peer = {.host = wire::load_be16(&packet.destination.octets()[2]), .port = segment.header.destination_port};
  return segment;
}

void Gateway::answer_arp(ByteView body) {
  constexpr std::size_t shortest_frame = 60;
  wire::Arp question;
  require_sound(wire::parse_arp(body, question));
  if (question.target != wire::IpAddress::parse(gateway_address)) return;
  wire::write_arp(backlog.emplace_front(shortest_frame), edge_mac,
                  {wire::Arp::Operation::reply, gateway_mac, question.target, edge_mac, question.sender});
}

}  // namespace headway::desk
