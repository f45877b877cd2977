// What a port's tap passes to the kernel, which has the same MAC address as the edge and perhaps the same IP addresses.
// Pure functions.
//
// A question about one of the edge's addresses (an ARP request, a solicitation, a ping) is the edge's alone, so it has
// one answer. An answer may be to either side's question, so both hear it.
#pragma once

#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/net/addressing.hpp"

namespace headway::net {

// Frames from neighbours queue apart, so that a flood from afar cannot end a BGP session or an ARP entry. That
// holds only if the routers drop what comes from afar with a neighbour's address.
enum class Passage : std::uint8_t { withheld, from_neighbour, from_afar };

// TCP to the edge's addresses is withheld here: only the owner of its flow knows whether it has a connection.
Passage passage_of(ByteView frame, const Addressing& addressing);

inline Passage passage_from(const wire::IpAddress& source, const Addressing& addressing) {
  return addressing.on_link(source) ? Passage::from_neighbour : Passage::from_afar;
}

// A peer on the same host may leave a TCP or UDP checksum unfilled, which the kernel would take for damage.
void fill_checksum(MutableBytes frame);

// Linux asks for a neighbour in the name of the packet that waits. If that is a routed address, this makes the request
// come from one on the link.
void hide_routed_sender(MutableBytes frame, const Addressing& addressing);

}  // namespace headway::net
