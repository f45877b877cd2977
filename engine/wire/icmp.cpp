#include "engine/wire/icmp.hpp"

#include <algorithm>
#include <array>
#include <cassert>

#include "engine/wire/byte_order.hpp"
#include "engine/wire/checksum.hpp"
#include "engine/wire/special_addresses.hpp"
#include "engine/wire/write.hpp"

namespace headway::wire {
namespace {

namespace type_v4 {
constexpr std::uint8_t echo_reply = 0;
constexpr std::uint8_t unreachable = 3;
constexpr std::uint8_t echo_request = 8;
// Unreachable, source quench, redirect, time exceeded and parameter problem (RFC 1122 §3.2.2).
constexpr std::array<std::uint8_t, 5> errors{3, 4, 5, 11, 12};
}  // namespace type_v4

namespace type_v6 {
constexpr std::uint8_t too_big = 2;
constexpr std::uint8_t last_error = 127;  // RFC 4443 §2.1
constexpr std::uint8_t echo_request = 128;
constexpr std::uint8_t echo_reply = 129;
constexpr std::uint8_t solicitation = 135;
constexpr std::uint8_t advertisement = 136;
}  // namespace type_v6

constexpr std::size_t icmp_header_size = 8;
constexpr std::size_t discovery_size = 24;
constexpr std::size_t option_unit = 8;  // also the size of an option that holds a MAC address
constexpr std::uint8_t solicited_flag = 0x40;
constexpr std::uint8_t override_flag = 0x20;
constexpr std::uint8_t never_forwarded = 255;

IcmpKind kind_of(Family family, std::uint8_t type) {
  if (family == Family::v4) {
    if (type == type_v4::echo_request) return IcmpKind::echo_request;
    return std::ranges::count(type_v4::errors, type) != 0 ? IcmpKind::error : IcmpKind::other;
  }
  if (type == type_v6::echo_request) return IcmpKind::echo_request;
  if (type == type_v6::solicitation) return IcmpKind::solicitation;
  if (type == type_v6::advertisement) return IcmpKind::advertisement;
  return type <= type_v6::last_error ? IcmpKind::error : IcmpKind::other;
}

// RFC 4443 §2.3: only ICMPv6 covers a pseudo-header.
Sum message_sum(const Envelope& envelope, ByteView message) {
  if (envelope.destination.family() == Family::v4) return sum(message);
  return sum(message) + pseudo_header_sum(envelope, Protocol::icmpv6, size_of(message));
}

// RFC 4861 §4.6.1: the source's link-layer address, or the target's.
std::uint8_t mac_option(IcmpKind kind) {
  return kind == IcmpKind::solicitation ? 1 : 2;
}

// False if an option is malformed. Those that do not belong to this message are ignored (RFC 4861 §7.1).
bool read_discovery_options(ByteView options, Discovery& message) {
  while (!options.empty()) {
    const std::size_t size = options.size() < 2 ? 0 : options[1] * option_unit;
    if (size == 0 || size > options.size()) return false;
    if (options[0] == mac_option(message.kind)) {
      message.mac = load<MacAddress>(&options[2]);
      if (size != option_unit || !is_station(*message.mac)) return false;
    }
    options = options.subspan(size);
  }
  return true;
}

// RFC 792 promises only this much of the segment: its ports and its sequence number.
constexpr std::size_t quoted_tcp_size = 8;

// We send no IP options, extension headers or fragments, so TCP follows the fixed header.
std::optional<TooBigMessage> read_too_big_v4(ByteView message, ByteView quote) {
  constexpr std::uint8_t fragmentation_needed = 4;
  constexpr std::uint8_t version_and_length = 0x45;
  if (message[0] != type_v4::unreachable || message[1] != fragmentation_needed) return std::nullopt;
  if (quote[0] != version_and_length || static_cast<Protocol>(quote[9]) != Protocol::tcp) return std::nullopt;
  if ((load_be16(&quote[6]) & 0x3fffU) != 0) return std::nullopt;
  return TooBigMessage{.mtu = Bytes{load_be16(&message[6])},
                       .packet_size = Bytes{load_be16(&quote[2])},
                       .source = IpAddress::v4(quote.subspan<12, 4>()),
                       .destination = IpAddress::v4(quote.subspan<16, 4>())};
}

// RFC 4443 §3.2: the code is ignored.
std::optional<TooBigMessage> read_too_big_v6(ByteView message, ByteView quote) {
  if (message[0] != type_v6::too_big) return std::nullopt;
  if (quote[0] >> 4U != 6 || static_cast<Protocol>(quote[6]) != Protocol::tcp) return std::nullopt;
  return TooBigMessage{.mtu = Bytes{load_be32(&message[4])},
                       .packet_size = Bytes{ipv6_header_size} + Bytes{load_be16(&quote[4])},
                       .source = IpAddress::v6(quote.subspan<8, 16>()),
                       .destination = IpAddress::v6(quote.subspan<24, 16>())};
}

// Writes a frame that holds `message` under another type, with its code zero and its checksum made afresh.
std::size_t write_icmp(MutableBytes frame, const Envelope& envelope, std::uint8_t type, ByteView message) {
  const Protocol protocol = icmp_protocol(envelope.destination.family());
  const std::size_t offset = write_ip_headers(frame, envelope, protocol, size_of(message));
  assert(frame.size() >= offset + message.size());
  const MutableBytes body = frame.subspan(offset, message.size());
  std::ranges::copy(message, body.begin());
  store(body.data(), std::array<std::uint8_t, 4>{type, 0, 0, 0});
  store_be16(&body[2], message_sum(envelope, body).checksum());
  return offset + body.size();
}

}  // namespace

Verdict parse_icmp(const Packet& packet, IcmpKind& kind) {
  if (packet.payload.size() < icmp_header_size) return Drop::truncated;
  if (!message_sum(packet, packet.payload).valid()) return Drop::bad_icmp_checksum;
  kind = kind_of(packet.family(), packet.payload[0]);
  return accepted;
}

// RFC 4861 §7.1.1 and §7.1.2.
Verdict parse_discovery(const Packet& packet, IcmpKind kind, Discovery& message) {
  const ByteView bytes = packet.payload;
  if (bytes.size() < discovery_size) return Drop::truncated;
  if (packet.hop_limit != never_forwarded || bytes[1] != 0) return Drop::bad_neighbour_discovery;

  message = {.kind = kind, .target = IpAddress::v6(bytes.subspan<8, 16>())};
  if (message.target.family() != Family::v6 || is_multicast_v6(message.target)) return Drop::bad_neighbour_discovery;
  if (!read_discovery_options(bytes.subspan(discovery_size), message)) return Drop::bad_neighbour_discovery;

  if (kind == IcmpKind::advertisement) {
    message.solicited = (bytes[4] & solicited_flag) != 0;
    message.overrides = (bytes[4] & override_flag) != 0;
    if (message.solicited && is_multicast_v6(packet.destination)) return Drop::bad_neighbour_discovery;
  } else if (packet.source == unspecified_v6) {
    if (message.mac || packet.destination != solicited_node(packet.destination)) return Drop::bad_neighbour_discovery;
  }
  return accepted;
}

std::optional<TooBigMessage> parse_too_big(const Packet& packet) {
  const Family family = packet.family();
  const ByteView quote = packet.payload.subspan(icmp_header_size);
  if (quote.size() < ip_header_size(family) + quoted_tcp_size) return std::nullopt;
  std::optional<TooBigMessage> message =
      family == Family::v4 ? read_too_big_v4(packet.payload, quote) : read_too_big_v6(packet.payload, quote);
  // An error goes back to the source of the packet that caused it.
  if (!message || message->source != packet.destination || message->destination.family() != family) return std::nullopt;

  const ByteView tcp = quote.subspan(ip_header_size(family));
  message->source_port = load_be16(tcp.data());
  message->destination_port = load_be16(&tcp[2]);
  message->seq = Seq{load_be32(&tcp[4])};
  return message;
}

std::size_t write_discovery(MutableBytes frame, Envelope envelope, const Discovery& message) {
  std::array<std::uint8_t, discovery_size + option_unit> bytes{};
  if (message.solicited) bytes[4] |= solicited_flag;
  if (message.overrides) bytes[4] |= override_flag;
  store(&bytes[8], message.target);
  if (message.mac) {
    bytes[discovery_size] = mac_option(message.kind);
    bytes[discovery_size + 1] = 1;
    store(&bytes[discovery_size + 2], *message.mac);
  }
  envelope.hop_limit = never_forwarded;
  const std::uint8_t type = message.kind == IcmpKind::solicitation ? type_v6::solicitation : type_v6::advertisement;
  return write_icmp(frame, envelope, type, ByteView{bytes}.first(message.mac ? bytes.size() : discovery_size));
}

// RFC 1122 §3.2.2.6, RFC 4443 §4.2: the identifier, the sequence number and all the data go back.
std::size_t write_echo_reply(MutableBytes frame, const Envelope& envelope, ByteView request) {
  const bool v4 = envelope.destination.family() == Family::v4;
  return write_icmp(frame, envelope, v4 ? type_v4::echo_reply : type_v6::echo_reply, request);
}

}  // namespace headway::wire
