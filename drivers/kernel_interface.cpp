#include "drivers/kernel_interface.hpp"

#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <cerrno>
#include <system_error>

#include "drivers/error.hpp"

namespace headway::drivers {

ifreq ask_interface(const Descriptor& socket, const std::string& name, unsigned long question, void* data) {
  ifreq request{};
  name.copy(std::data(request.ifr_name), IFNAMSIZ - 1);
  request.ifr_data = static_cast<char*>(data);
  return ioctl(socket.get(), question, &request) == 0 ? request : ifreq{};
}

// With protocol 0 the socket receives nothing.
KernelInterface::KernelInterface(std::string name)
    : name_(std::move(name)), socket_(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)) {
  const packet_mreq all{.mr_ifindex = static_cast<int>(if_nametoindex(name_.c_str())), .mr_type = PACKET_MR_ALLMULTI};
  if (!socket_ || setsockopt(socket_.get(), SOL_PACKET, PACKET_ADD_MEMBERSHIP, &all, sizeof all) != 0) {
    const std::string reason = std::generic_category().message(errno);
    throw Error("cannot open interface " + name_ + ": " + reason +
                ". It takes root or CAP_NET_RAW in the user namespace that owns the interface");
  }
}

bool KernelInterface::running() const {
  return (static_cast<unsigned>(ask_interface(socket_, name_, SIOCGIFFLAGS).ifr_flags) & IFF_RUNNING) != 0;
}

}  // namespace headway::drivers
