// The little that the link mode reads and writes in a frame. Pure functions, which trust no byte.
#pragma once

#include "bench/path/model.hpp"

namespace headway::gen {

struct Contents {
  path::Offer offer;
  Bytes tcp_payload;
};

// A frame that is not a whole IPv4 or IPv6 packet is carried all the same, as one that cannot be marked.
Contents inspect(ByteView frame);

// For a frame that inspect() found capable of ECN.
void mark_congestion(MutableBytes frame);

}  // namespace headway::gen
