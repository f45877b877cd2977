// A router's word that a segment of ours was too large for its next link (RFC 1191 §4, RFC 4443 §3.2). A plain value
// that may cross threads. Anyone can forge one, so it is only a claim until TCP has checked it.
#pragma once

#include "engine/base/units.hpp"
#include "engine/net/flow.hpp"
#include "engine/wire/sequence.hpp"

namespace headway::net {

struct TooBig {
  Flow flow;
  wire::Seq seq;      // of the segment that it quotes
  Bytes mtu;          // zero from a router older than RFC 1191
  Bytes packet_size;  // as the quoted IP header gives it
};

}  // namespace headway::net
