#include "drivers/memif_guard.hpp"

#include <dlfcn.h>
#include <rte_ethdev.h>
#include <rte_interrupts.h>
#include <rte_malloc.h>

#include <array>
#include <atomic>
#include <chrono>
#include <thread>

namespace headway::drivers {
namespace {

struct alignas(RTE_CACHE_LINE_SIZE) Watch {
  std::atomic<bool> active{false};
  std::atomic<std::uint64_t> bursts{0};
};

std::array<Watch, RTE_MAX_ETHPORTS> watches;

std::uint16_t count_burst(std::uint16_t port, std::uint16_t /*queue*/, rte_mbuf** /*packets*/, std::uint16_t count,
                          std::uint16_t /*most*/, void* /*opaque*/) {
  auto& bursts = watches[port].bursts;
  bursts.store(bursts.load(std::memory_order_relaxed) + 1, std::memory_order_release);
  return count;
}

// The first burst to end may have looked at the port before it was marked; the second cannot have. A port that nobody
// polls is given up on.
void wait_for_fresh_bursts() {
  using std::chrono::steady_clock;
  std::atomic_thread_fence(std::memory_order_seq_cst);
  for (const Watch& watch : watches) {
    const auto deadline = steady_clock::now() + std::chrono::seconds{2};
    const std::uint64_t fresh = watch.bursts + 2;
    while (watch.active && watch.bursts < fresh && steady_clock::now() < deadline) {
      std::this_thread::sleep_for(std::chrono::microseconds{100});
    }
  }
}

}  // namespace

MemifGuard::MemifGuard(std::uint16_t port)
    : port_(port), callback_(rte_eth_add_rx_callback(port, 0, count_burst, nullptr)) {
  watches.at(port).active = true;
}

MemifGuard::~MemifGuard() {
  watches[port_].active = false;
  if (rte_eth_remove_rx_callback(port_, 0, callback_) == 0) rte_free(const_cast<rte_eth_rxtx_callback*>(callback_));
}

}  // namespace headway::drivers

// EAGAIN means that the callback is running, as it is when memif's own calls this.
extern "C" int rte_intr_callback_unregister(const rte_intr_handle* intr_handle, rte_intr_callback_fn cb, void* cb_arg) {
  static auto* const original =
      reinterpret_cast<decltype(&rte_intr_callback_unregister)>(dlsym(RTLD_NEXT, "rte_intr_callback_unregister"));
  const int result = original(intr_handle, cb, cb_arg);
  if (result == -EAGAIN) headway::drivers::wait_for_fresh_bursts();
  return result;
}
