#include "drivers/kernel_rings.hpp"

#include <linux/if_packet.h>
#include <linux/if_xdp.h>
#include <sys/socket.h>

#include <algorithm>
#include <filesystem>
#include <string>

namespace headway::drivers {
namespace {

// All zero if the descriptor has no such option.
template <typename T>
T option_of(int descriptor, int level, int name) {
  T value{};
  socklen_t size = sizeof value;
  return getsockopt(descriptor, level, name, &value, &size) == 0 ? value : T{};
}

}  // namespace

KernelRings::KernelRings() : earlier_(ring_sockets()) {}

std::vector<KernelRings::Socket> KernelRings::ring_sockets() {
  std::vector<Socket> sockets;
  std::error_code without_proc;  // nothing is counted then
  for (const auto& entry : std::filesystem::directory_iterator{"/proc/self/fd", without_proc}) {
    const int descriptor = std::stoi(entry.path().filename());
    const int family = option_of<int>(descriptor, SOL_SOCKET, SO_DOMAIN);
    if (family == AF_PACKET || family == AF_XDP) sockets.push_back({.descriptor = descriptor, .family = family});
  }
  return sockets;
}

void KernelRings::adopt_new_sockets() {
  own_ = ring_sockets();
  std::erase_if(own_, [&](Socket socket) { return std::ranges::find(earlier_, socket) != earlier_.end(); });
}

std::uint64_t KernelRings::overflows() const {
  std::uint64_t count = 0;
  for (const auto [descriptor, family] : own_) {
    if (family == AF_XDP) {
      count += option_of<xdp_statistics>(descriptor, SOL_XDP, XDP_STATISTICS).rx_ring_full;
    } else {
      taken_ += option_of<tpacket_stats>(descriptor, SOL_PACKET, PACKET_STATISTICS).tp_drops;
    }
  }
  return count + taken_;
}

}  // namespace headway::drivers
