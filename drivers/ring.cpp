#include "drivers/ring.hpp"

#include <rte_malloc.h>

#include <bit>

#include "drivers/heap.hpp"

namespace headway::drivers {

std::size_t memory_for(const RingOptions& options, std::size_t item_size) {
  return sizeof(rte_ring) + (std::bit_ceil(std::size_t{options.capacity} + 1) * item_size) + RTE_CACHE_LINE_SIZE;
}

// Made in place, since DPDK allows only some 2,500 named rings and a mesh between workers can need more.
RingHandle make_ring(const Eal& /*eal*/, const RingOptions& options, std::size_t item_size) {
  void* memory = allocate_from_heap("a ring", memory_for(options, item_size), alignof(rte_ring), options.numa_node);
  RingHandle ring{static_cast<rte_ring*>(memory), rte_free};
  if (rte_ring_init(ring.get(), "ring", options.capacity, RING_F_SC_DEQ | RING_F_EXACT_SZ) != 0) {
    throw Error("DPDK cannot make a ring of " + std::to_string(options.capacity) + " items");
  }
  return ring;
}

}  // namespace headway::drivers
