// Decodes received frames. Pure functions, which fill the caller's structures in place and trust no byte.
#pragma once

#include "engine/base/units.hpp"
#include "engine/wire/drop.hpp"
#include "engine/wire/packet.hpp"
#include "engine/wire/tcp_header.hpp"

namespace headway::wire {

// The checksums that the device has found good. The others are checked here.
struct Verified {
  bool ip = false;
  bool transport = false;
};

// Decodes Ethernet, and IPv4 or IPv6 if that follows; ARP is accepted with its body as the payload. `frame` is the
// whole frame in one piece. After a drop, only the MAC addresses mean anything, and those not if it was `truncated`.
Verdict parse_frame(ByteView frame, Verified verified, Packet& packet);

// Decodes the payload of a packet whose protocol is TCP. `data` is what follows the options.
Verdict parse_tcp(const Packet& packet, Verified verified, TcpHeader& header, ByteView& data);

}  // namespace headway::wire
