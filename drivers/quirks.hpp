// What we make of each driver's own report, and the arguments that it needs. Pure functions, for Port.
#pragma once

#include <rte_ethdev.h>

#include <cstdint>

#include "drivers/device.hpp"
#include "drivers/host.hpp"
#include "drivers/port.hpp"

namespace headway::drivers {

// Adds the arguments that the operator left out. Throws Error if those given cannot work.
Device with_defaults(Device device, std::uint16_t mtu, unsigned workers, const Host& host);

Capabilities capabilities_of(DeviceKind kind, const rte_eth_dev_info& info, bool tagged = false);

// Switches on everything in capabilities_of(). Throws Error if the device cannot carry the MTU.
rte_eth_conf configuration_for(const Device& device, const rte_eth_dev_info& info, std::uint16_t mtu, unsigned queues,
                               bool tagged = false);

TxPath tx_path_of(DeviceKind kind, const rte_eth_dev_info& info, bool tagged = false);

}  // namespace headway::drivers
