#include "drivers/interface_facts.hpp"

#include <fmt/core.h>
#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/socket.h>

#include <algorithm>

#include "drivers/error.hpp"
#include "drivers/kernel_interface.hpp"
#include "drivers/system_files.hpp"

namespace headway::drivers {
namespace {

bool has_ipv4_address(const std::string& name) {
  ifaddrs* all = nullptr;
  if (getifaddrs(&all) != 0) return false;
  bool found = false;
  for (const ifaddrs* each = all; each != nullptr && !found; each = each->ifa_next) {
    const std::string_view label = each->ifa_name;  // such as "eth0:1"
    found =
        each->ifa_addr != nullptr && each->ifa_addr->sa_family == AF_INET && label.substr(0, label.find(':')) == name;
  }
  freeifaddrs(all);
  return found;
}

bool takes_in_ip(const std::string& name) {
  const auto is_off = [](std::string_view family, std::string_view interface, std::string_view setting) {
    return read_text(fmt::format("/proc/sys/net/{}/conf/{}/{}", family, interface, setting)) == "0\n";
  };
  return (is_off("ipv4", name, "rp_filter") && is_off("ipv4", "all", "rp_filter")) ||
         is_off("ipv6", name, "disable_ipv6") || has_ipv4_address(name);
}

}  // namespace

// /sys/class/net would show the network namespace of whoever mounted it.
InterfaceFacts read_interface(const std::string& name) {
  const Descriptor any{socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  const auto ethtool = [&](auto question) {
    ask_interface(any, name, SIOCETHTOOL, &question);
    return question;
  };
  const auto driver = ethtool(ethtool_drvinfo{.cmd = ETHTOOL_GDRVINFO});
  const auto channels = ethtool(ethtool_channels{.cmd = ETHTOOL_GCHANNELS});
  const std::uint32_t offloads = ethtool(ethtool_value{.cmd = ETHTOOL_GFLAGS}).data;
  return {
      .name = name,
      .driver = std::data(driver.driver),
      .bus_address = std::data(driver.bus_info),
      .up = (static_cast<unsigned>(ask_interface(any, name, SIOCGIFFLAGS).ifr_flags) & IFF_UP) != 0,
      .mtu = static_cast<unsigned>(ask_interface(any, name, SIOCGIFMTU).ifr_mtu),
      .receive_queues = std::max(1U, channels.rx_count + channels.combined_count),
      .gro = ethtool(ethtool_value{.cmd = ETHTOOL_GGRO}).data != 0,
      .lro = (offloads & ETH_FLAG_LRO) != 0,
      .strips_vlan = (offloads & ETH_FLAG_RXVLAN) != 0,
      .has_ipv4_address = has_ipv4_address(name),
      .takes_in_ip = takes_in_ip(name),
  };
}

void check_interface(const InterfaceFacts& interface, const Device& device, std::uint16_t mtu, unsigned queues,
                     bool tagged) {
  if (interface.mtu < mtu) {
    throw Error(fmt::format("{0}: the MTU of {1} is {2}, less than the port's. Raise it: ip link set {1} mtu {3}",
                            device.name(), interface.name, interface.mtu, mtu));
  }
  // With start_queue, the operator is steering our traffic to those queues.
  if (device.kind() == DeviceKind::af_xdp && !device.argument("start_queue") && interface.receive_queues > queues) {
    throw Error(
        fmt::format("{0}: {1} receives on {2} queues and only {3} would be read. Reduce them: ethtool -L {1} combined "
                    "{3} (on a veth: rx {3} tx {3}), or raise queue_count and the number of cores",
                    device.name(), interface.name, interface.receive_queues, queues));
  }
  if (device.kind() == DeviceKind::af_xdp && tagged && interface.strips_vlan) {
    throw Error(fmt::format("{0}: {1} strips VLAN tags before AF_XDP sees them. Stop that: ethtool -K {1} rxvlan off",
                            device.name(), interface.name));
  }
}

}  // namespace headway::drivers
