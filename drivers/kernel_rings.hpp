// Counts the packets that the kernel drops because an af_packet or af_xdp socket's receive ring is full, which DPDK's
// drivers leave out of their statistics. Not for a worker's loop: it makes system calls.
#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

namespace headway::drivers {

// The drivers do not tell their sockets, so those are found by what the process has before and after. No other thread
// may open a port in between.
class KernelRings {
 public:
  // Before the device is opened.
  KernelRings();
  // Once it has started.
  void adopt_new_sockets();

  [[nodiscard]] std::uint64_t overflows() const;

 private:
  struct Socket {
    int descriptor = -1;
    int family = 0;

    bool operator==(const Socket&) const = default;
  };

  static std::vector<Socket> ring_sockets();

  std::vector<Socket> earlier_;
  std::vector<Socket> own_;
  mutable std::atomic<std::uint64_t> taken_{0};  // from packet sockets, whose counts start again when they are read
};

}  // namespace headway::drivers
