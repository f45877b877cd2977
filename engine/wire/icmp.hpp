// ICMP for both families (RFC 792, RFC 4443), and neighbour discovery's messages (RFC 4861). Pure functions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "engine/base/units.hpp"
#include "engine/wire/drop.hpp"
#include "engine/wire/packet.hpp"
#include "engine/wire/sequence.hpp"

namespace headway::wire {

constexpr Protocol icmp_protocol(Family family) {
  return family == Family::v4 ? Protocol::icmp : Protocol::icmpv6;
}

enum class IcmpKind : std::uint8_t { echo_request, solicitation, advertisement, error, other };

// Checks the length and the checksum of a packet whose protocol is its family's ICMP, and says what it is.
Verdict parse_icmp(const Packet& packet, IcmpKind& kind);

// A neighbour solicitation or advertisement (RFC 4861 §4.3, §4.4).
struct Discovery {
  IcmpKind kind = IcmpKind::solicitation;
  IpAddress target;
  std::optional<MacAddress> mac;  // the source's in a solicitation, the target's in an advertisement
  bool solicited = false;         // advertisements only
  bool overrides = false;         // advertisements only
};

// For a packet that parse_icmp() found to be of `kind`, a solicitation or an advertisement.
Verdict parse_discovery(const Packet& packet, IcmpKind kind, Discovery& message);

// "Fragmentation needed" (RFC 1191 §4) or "packet too big" (RFC 4443 §3.2), and the TCP segment that it quotes.
struct TooBigMessage {
  Bytes mtu;
  Bytes packet_size;
  IpAddress source;
  IpAddress destination;
  std::uint16_t source_port = 0;
  std::uint16_t destination_port = 0;
  Seq seq;
};

// For a packet that parse_icmp() found to be an error. Absent for any other error, or a quote that we cannot have sent.
std::optional<TooBigMessage> parse_too_big(const Packet& packet);

// Each writes a whole frame, for which there is room, and returns its size.
std::size_t write_discovery(MutableBytes frame, Envelope envelope, const Discovery& message);
// `request` is the payload of the packet to be answered.
std::size_t write_echo_reply(MutableBytes frame, const Envelope& envelope, ByteView request);

}  // namespace headway::wire
