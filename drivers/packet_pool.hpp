// A fixed number of packet buffers on one NUMA node. Any thread may use it; each Lcore has a cache of its own.
#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "drivers/eal.hpp"
#include "drivers/packet.hpp"

namespace headway::drivers {

struct PoolOptions {
  std::uint32_t packets = 0;
  std::uint16_t data_room = 0;  // data_room_for(mtu), or 0 for a pool of carriers for Packet::attach()
  int numa_node = any_numa_node;
};

// The buffer size in which every driver receives a whole frame of this MTU.
std::uint16_t data_room_for(std::uint16_t mtu);

// A pool's share of EalOptions::memory.
std::size_t memory_for(const PoolOptions& options);

// It must outlive its packets, and so the ports that have received or sent them.
class PacketPool {
 public:
  PacketPool(const Eal& eal, const PoolOptions& options);  // throws Error

  // An empty Packet when the pool is dry.
  [[nodiscard]] Packet allocate() { return Packet{rte_pktmbuf_alloc(pool_.get())}; }

  // Fills all of `packets`, which must be empty, or none of them.
  [[nodiscard]] bool allocate(std::span<Packet> packets) {
    assert(all_empty(packets));
    if (rte_pktmbuf_alloc_bulk(pool_.get(), as_mbufs(packets), static_cast<unsigned>(packets.size())) == 0) return true;
    disown(packets);
    return false;
  }

  // Includes buffers that wait in a device's receive ring. Too slow for the data path.
  [[nodiscard]] std::size_t in_use() const { return rte_mempool_in_use_count(pool_.get()); }
  [[nodiscard]] std::size_t capacity() const { return pool_->size; }

 private:
  friend class Port;

  std::unique_ptr<rte_mempool, void (*)(rte_mempool*)> pool_;
};

}  // namespace headway::drivers
