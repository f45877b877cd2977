#include "drivers/kernel_interface.hpp"

#include <linux/ethtool.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <optional>
#include <system_error>

#include "drivers/error.hpp"

namespace headway::drivers {
namespace {

// All zeros if the kernel has no answer.
ifreq ask(int socket, const std::string& name, unsigned long question, void* data = nullptr) {
  ifreq request{};
  name.copy(std::data(request.ifr_name), IFNAMSIZ - 1);
  request.ifr_data = static_cast<char*>(data);
  return ioctl(socket, question, &request) == 0 ? request : ifreq{};
}

// Absent if the kernel has no such setting.
std::optional<int> ip_setting(const std::string& family, const std::string& interface, const std::string& name) {
  int value = 0;
  if (std::ifstream{"/proc/sys/net/" + family + "/conf/" + interface + "/" + name} >> value) return value;
  return std::nullopt;
}

}  // namespace

// With protocol 0 the socket receives nothing.
KernelInterface::KernelInterface(std::string name)
    : name_(std::move(name)), socket_(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)) {
  const packet_mreq all{.mr_ifindex = static_cast<int>(if_nametoindex(name_.c_str())), .mr_type = PACKET_MR_ALLMULTI};
  if (socket_ < 0 || setsockopt(socket_, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &all, sizeof all) != 0) {
    const std::string reason = std::generic_category().message(errno);
    if (socket_ >= 0) close(socket_);
    throw Error("cannot open interface " + name_ + ": " + reason +
                ". It takes root or CAP_NET_RAW in the user namespace that owns the interface");
  }
}

KernelInterface::~KernelInterface() {
  close(socket_);
}

bool KernelInterface::running() const {
  return (static_cast<unsigned>(ask(socket_, name_, SIOCGIFFLAGS).ifr_flags) & IFF_RUNNING) != 0;
}

unsigned KernelInterface::mtu() const {
  return static_cast<unsigned>(ask(socket_, name_, SIOCGIFMTU).ifr_mtu);
}

unsigned KernelInterface::receive_queues() const {
  ethtool_channels channels{.cmd = ETHTOOL_GCHANNELS};
  ask(socket_, name_, SIOCETHTOOL, &channels);
  return std::max(1U, channels.rx_count + channels.combined_count);
}

bool KernelInterface::strips_vlan() const {
  ethtool_value flags{.cmd = ETHTOOL_GFLAGS};
  ask(socket_, name_, SIOCETHTOOL, &flags);
  return (flags.data & ETH_FLAG_RXVLAN) != 0;
}

bool KernelInterface::takes_in_ip() const {
  const bool ipv4 = ip_setting("ipv4", name_, "rp_filter") == 0 && ip_setting("ipv4", "all", "rp_filter") == 0;
  return ipv4 || ip_setting("ipv6", name_, "disable_ipv6") == 0;
}

}  // namespace headway::drivers
