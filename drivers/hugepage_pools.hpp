// Where one of DPDK's allocations can lie. It cannot span two of DPDK's lists of pages, and a list has pages of one
// size from one NUMA node, up to a fixed number. For start-up only.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace headway::drivers {

inline constexpr std::size_t small_hugepage = std::size_t{2} << 20U;
inline constexpr std::size_t large_hugepage = std::size_t{1} << 30U;
// For DPDK itself and its drivers' rings.
inline constexpr std::size_t dpdk_overhead = std::size_t{64} << 20U;

// The pages of one size on one node. A kernel without NUMA has one node, any_numa_node.
struct HugepagePool {
  int node = 0;
  std::size_t page_size = 0;
  std::size_t total = 0;
  std::size_t free = 0;

  [[nodiscard]] std::string folder() const;
  // The command that adds so many.
  [[nodiscard]] std::string top_up(std::size_t pages) const;
};

// Both sizes for every node, even if empty, and the smaller first.
using HugepagePools = std::vector<HugepagePool>;

HugepagePools read_hugepage_pools(const std::string& root);

std::size_t largest_region_in(std::size_t page_size);
// How many more free pages `pool` needs to hold the region. None if no number would do.
std::optional<std::size_t> pages_lacking(const HugepagePools& pools, const HugepagePool& pool, std::size_t region);
bool holds_region(const HugepagePools& pools, std::size_t region);

// Throws Error unless some pool holds the region. Its remedy tops up one pool on `node`, by `at_least` bytes or more.
void check_region(const HugepagePools& pools, std::size_t region, int node, std::size_t at_least);

}  // namespace headway::drivers
