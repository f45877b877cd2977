// IPv4's options and IPv6's extension headers, which few packets have. Private to the parser.
#pragma once

#include "engine/base/units.hpp"
#include "engine/wire/drop.hpp"
#include "engine/wire/packet.hpp"

namespace headway::wire {

Verdict check_ipv4_options(ByteView options);

// Moves `protocol` and `payload` on to the upper layer.
Verdict skip_extension_headers(Protocol& protocol, ByteView& payload);

}  // namespace headway::wire
