#include "drivers/heap.hpp"

#include <fmt/format.h>
#include <rte_eal.h>
#include <rte_malloc.h>

#include "drivers/error.hpp"

namespace headway::drivers {

void* allocate_from_heap(std::string_view purpose, std::size_t size, std::size_t alignment, int numa_node) {
  void* memory = rte_malloc_socket(nullptr, size, static_cast<unsigned>(alignment), numa_node);
  if (memory == nullptr) memory = rte_malloc(nullptr, size, static_cast<unsigned>(alignment));
  if (memory == nullptr) throw_out_of_memory(purpose, size);
  return memory;
}

void throw_out_of_memory(std::string_view purpose, std::size_t size) {
  const std::string_view advice = rte_eal_has_hugepages() != 0
                                      ? "Reserve more hugepages, of one size on one node: sudo dpdk-hugepages.py "
                                        "--setup SIZE (a region of 16 GiB or more needs --pagesize 1G)"
                                      : "Give it more with the EAL option -m MEGABYTES";
  throw Error(fmt::format("DPDK has no room for {} ({} MiB). {}", purpose, (size >> 20U) + 1, advice));
}

}  // namespace headway::drivers
