#include "drivers/dma_memory.hpp"

#include <rte_malloc.h>
#include <rte_memory.h>

#include "drivers/heap.hpp"

namespace headway::drivers {

DmaMemory::DmaMemory(const Eal& /*eal*/, std::size_t size, int numa_node, const char* purpose)
    : bytes_(static_cast<std::uint8_t*>(allocate_from_heap(purpose, size, block_size, numa_node)), size) {
  for (std::size_t offset = 0; offset < size; offset += block_size) {
    const std::uint8_t* block = &bytes_[offset];
    const rte_memseg* page = rte_mem_virt2memseg(block, nullptr);
    blocks_.push_back(page->iova + (reinterpret_cast<std::uintptr_t>(block) - page->addr_64));
  }
}

// DPDK clears what is freed, which would make gigabytes resident only to exit. A large region goes with the Eal.
DmaMemory::~DmaMemory() {
  constexpr std::size_t worth_clearing = 32 * block_size;
  if (bytes_.size() <= worth_clearing) rte_free(bytes_.data());
}

}  // namespace headway::drivers
