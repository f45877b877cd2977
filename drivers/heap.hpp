// Allocation from DPDK's heap at start-up, for the rest of drivers/.
#pragma once

#include <cstddef>
#include <string_view>

namespace headway::drivers {

// Takes memory from another NUMA node if the one asked for has too little. Free it with rte_free(). Throws Error,
// which names `purpose`.
void* allocate_from_heap(std::string_view purpose, std::size_t size, std::size_t alignment, int numa_node);

[[noreturn]] void throw_out_of_memory(std::string_view purpose, std::size_t size);

}  // namespace headway::drivers
