// A port's `device`, as far as it can be judged without DPDK. Throws Error.
#pragma once

#include <string>

#include "engine/config/value.hpp"

namespace headway::config {

inline constexpr std::string_view device_example = R"("0000:3b:00.0" or "net_af_packet0,iface=eth0")";

// The device as DPDK spells it. It, and any kernel interface that it names, are claimed in `taken`.
std::string read_device(const Value& value, Unique& taken);

}  // namespace headway::config
