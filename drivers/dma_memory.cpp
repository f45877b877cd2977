#include "drivers/dma_memory.hpp"

#include <rte_malloc.h>

#include "drivers/heap.hpp"

namespace headway::drivers {

DmaMemory::DmaMemory(const Eal& /*eal*/, std::size_t size, int numa_node)
    : bytes_(static_cast<std::uint8_t*>(allocate_from_heap("content", size, block_size, numa_node)), size) {
  for (std::size_t offset = 0; offset < size; offset += block_size) {
    blocks_.push_back(rte_malloc_virt2iova(&bytes_[offset]));
  }
}

// DPDK clears what is freed, which would make gigabytes resident only to exit. A large region goes with the Eal.
DmaMemory::~DmaMemory() {
  constexpr std::size_t worth_clearing = 32 * block_size;
  if (bytes_.size() <= worth_clearing) rte_free(bytes_.data());
}

}  // namespace headway::drivers
