#include "drivers/tap_device.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <system_error>
#include <utility>

#include "drivers/error.hpp"

namespace headway::drivers {
namespace {

ifreq request_about(const std::string& name) {
  ifreq request{};
  name.copy(std::data(request.ifr_name), IFNAMSIZ - 1);
  return request;
}

// Reads one of an interface's settings, and writes it back if `change` alters it: one that the operator has already
// made then takes no privilege. Returns 0 or an error number.
template <typename Change>
int adjust_interface(const std::string& name, unsigned long get, unsigned long set, Change change) {
  const Descriptor any{socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  if (!any) return errno;
  ifreq request = request_about(name);
  const bool done = ioctl(any.get(), get, &request) == 0 && (!change(request) || ioctl(any.get(), set, &request) == 0);
  return done ? 0 : errno;
}

}  // namespace

TapDevice::TapDevice(const TapOptions& options)
    : name_(options.name), tun_(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC)) {
  if (!tun_) {
    const std::string reason = std::generic_category().message(errno);
    throw Error(fmt::format("tap {}: cannot open /dev/net/tun: {}. Run modprobe tun, or give the container that device",
                            name_, reason));
  }
  attach();
  configure(options);
}

void TapDevice::attach() const {
  ifreq request = request_about(name_);
  request.ifr_flags = IFF_TAP | IFF_NO_PI;
  // A persistent tap keeps the offloads of its last user, and we take only finished frames.
  if (ioctl(tun_.get(), TUNSETIFF, &request) == 0 && ioctl(tun_.get(), TUNSETOFFLOAD, 0UL) == 0) return;
  const int error = errno;
  if (error == EBUSY)
    throw Error(fmt::format("tap {}: another process has it open. Stop that, or rename the tap", name_));
  if (error == EINVAL) {
    throw Error(fmt::format(
        "tap {}: an interface of that name exists, and is not a tap with one queue. Choose another name", name_));
  }
  throw Error(fmt::format(
      "tap {0}: {1}. It takes CAP_NET_ADMIN, or a tap of the edge's own: ip tuntap add {0} mode tap user {2}", name_,
      std::generic_category().message(error), geteuid()));
}

void TapDevice::configure(const TapOptions& options) const {
  const auto require = [&](int error) {
    if (error == 0) return;
    throw Error(fmt::format("tap {0}: cannot set it up: {1}. Do that first: ip link set {0} address {2:02x} mtu {3} up",
                            name_, std::generic_category().message(error), fmt::join(options.mac, ":"), options.mtu));
  };
  require(adjust_interface(name_, SIOCGIFHWADDR, SIOCSIFHWADDR, [&](ifreq& request) {
    char* address = std::data(request.ifr_hwaddr.sa_data);
    const bool differs = std::memcmp(address, options.mac.data(), options.mac.size()) != 0;
    std::memcpy(address, options.mac.data(), options.mac.size());
    return differs;
  }));
  require(adjust_interface(name_, SIOCGIFMTU, SIOCSIFMTU,
                           [&](ifreq& request) { return std::exchange(request.ifr_mtu, options.mtu) != options.mtu; }));
  require(adjust_interface(name_, SIOCGIFFLAGS, SIOCSIFFLAGS, [](ifreq& request) {
    const auto up = static_cast<short>(static_cast<unsigned short>(request.ifr_flags) | IFF_UP);
    return std::exchange(request.ifr_flags, up) != up;
  }));
}

void TapDevice::set_carrier(bool up) {
  if (std::exchange(carrier_, up) == up) return;
  const int carrier = up ? 1 : 0;
  ioctl(tun_.get(), TUNSETCARRIER, &carrier);
}

std::size_t TapDevice::read(std::span<std::uint8_t> room) const {
  const ssize_t size = ::read(tun_.get(), room.data(), room.size());
  return size < 0 ? 0 : std::min(static_cast<std::size_t>(size), room.size());
}

bool TapDevice::write(std::span<const std::uint8_t> frame) const {
  return ::write(tun_.get(), frame.data(), frame.size()) >= 0;
}

bool TapDevice::wait(std::chrono::nanoseconds longest) const {
  pollfd watched{.fd = tun_.get(), .events = POLLIN};
  const timespec timeout{.tv_sec = longest.count() / std::nano::den, .tv_nsec = longest.count() % std::nano::den};
  ppoll(&watched, 1, &timeout, nullptr);
  return (static_cast<unsigned>(watched.revents) & POLLERR) == 0;
}

}  // namespace headway::drivers
