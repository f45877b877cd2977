// A NIC's transmit offloads, done the way that DPDK's API describes them.
#pragma once

#include <cstdint>
#include <vector>

#include "drivers/packet.hpp"

namespace headway::drivers::testing {

// The frames that leave the wire. Like a NIC, it trusts the packet's lengths and builds on the sums that it was given,
// so a wrong request yields wrong frames.
std::vector<std::vector<std::uint8_t>> as_a_nic_would_send(const Packet& packet);

}  // namespace headway::drivers::testing
