// Keeps a memif port's worker alive when the peer leaves. For the control thread.
//
// The driver unmaps the shared rings on DPDK's interrupt thread, without waiting for a burst that is under way, and
// offers no event for it. But between marking the port as disconnected and unmapping, it calls one function of the EAL.
// We stand in for that function, and stay in it until the worker has begun a fresh burst.
#pragma once

#include <cstdint>

struct rte_eth_rxtx_callback;

namespace headway::drivers {

// One thread must both receive and transmit on the port, and must have stopped before the guard goes.
class MemifGuard {
 public:
  explicit MemifGuard(std::uint16_t port);
  MemifGuard(const MemifGuard&) = delete;
  MemifGuard& operator=(const MemifGuard&) = delete;
  ~MemifGuard();

 private:
  std::uint16_t port_;
  const rte_eth_rxtx_callback* callback_;
};

}  // namespace headway::drivers
