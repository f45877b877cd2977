#include "drivers/hugepage_pools.hpp"

#include <fmt/core.h>
#include <rte_config.h>
#include <unistd.h>

#include <algorithm>

#include "drivers/eal.hpp"
#include "drivers/system_files.hpp"

namespace headway::drivers {
namespace {

std::size_t whole_pages(std::size_t bytes, std::size_t page_size) {
  return (bytes + page_size - 1) / page_size;
}

// The kernel does not say which node's pages it has promised to others, so a node has at most what the machine has.
HugepagePool read_pool(const std::string& root, int node, std::size_t page_size) {
  const auto count = [&](const HugepagePool& pool, const char* file) -> std::size_t {
    return to_number(read_text(root + pool.folder() + file));
  };
  const HugepagePool all{.node = any_numa_node, .page_size = page_size};
  const std::size_t unused = count(all, "/free_hugepages");
  HugepagePool pool{.node = node, .page_size = page_size};
  pool.total = count(pool, "/nr_hugepages");
  pool.free = std::min(count(pool, "/free_hugepages"), unused - std::min(unused, count(all, "/resv_hugepages")));
  return pool;
}

}  // namespace

std::string HugepagePool::folder() const {
  return fmt::format("{}/hugepages/hugepages-{}kB",
                     node == any_numa_node ? "/sys/kernel/mm" : fmt::format("/sys/devices/system/node/node{}", node),
                     page_size / 1024);
}

std::string HugepagePool::top_up(std::size_t pages) const {
  return fmt::format("echo {} | sudo tee {}/nr_hugepages", total + pages, folder());
}

HugepagePools read_hugepage_pools(const std::string& root) {
  std::vector<int> nodes;
  for (const unsigned node : parse_cores(read_text(root + "/sys/devices/system/node/online"))) {  // the same notation
    if (!accessible(fmt::format("{}/sys/devices/system/node/node{}/hugepages", root, node), F_OK)) continue;
    nodes.push_back(static_cast<int>(node));
  }
  if (nodes.empty()) nodes.push_back(any_numa_node);
  HugepagePools pools;
  for (const int node : nodes) {
    for (const std::size_t size : {small_hugepage, large_hugepage}) pools.push_back(read_pool(root, node, size));
  }
  return pools;
}

std::size_t largest_region_in(std::size_t page_size) {
  return std::min(RTE_MAX_MEMSEG_PER_LIST * page_size, std::size_t{RTE_MAX_MEM_MB_PER_LIST} << 20U);
}

// A region gets fresh pages, and by then DPDK has taken one of the smallest that it could find for itself. But a
// small region fits in what is left of that.
std::optional<std::size_t> pages_lacking(const HugepagePools& pools, const HugepagePool& pool, std::size_t region) {
  if (region > largest_region_in(pool.page_size)) return std::nullopt;
  const bool has_smaller = std::ranges::any_of(pools, [&](const HugepagePool& other) {
    return other.node == pool.node && other.page_size < pool.page_size && other.free > 0;
  });
  const bool shares_first = region + dpdk_overhead <= pool.page_size;
  const std::size_t needed = whole_pages(region, pool.page_size) + (has_smaller || shares_first ? 0 : 1);
  return needed - std::min(needed, pool.free);
}

bool holds_region(const HugepagePools& pools, std::size_t region) {
  const auto holds = [&](const HugepagePool& pool) { return pages_lacking(pools, pool, region) == 0U; };
  return region == 0 || std::ranges::any_of(pools, holds);
}

void check_region(const HugepagePools& pools, std::size_t region, int node, std::size_t at_least) {
  if (holds_region(pools, region)) return;
  const std::size_t mebibytes = whole_pages(region, std::size_t{1} << 20U);
  if (std::ranges::count(pools, node, &HugepagePool::node) == 0) node = pools.front().node;
  for (const HugepagePool& pool : pools) {
    const std::optional<std::size_t> lacking = pages_lacking(pools, pool, region);
    if (pool.node != node || !lacking) continue;
    throw Error(
        fmt::format("a region of {} MiB must lie in hugepages of one size on one node{}, and too few are free. "
                    "Reserve them, until the next boot: {}",
                    mebibytes, pool.page_size == large_hugepage ? ", which at that size are those of 1 GiB" : "",
                    pool.top_up(std::max(*lacking, whole_pages(at_least, pool.page_size)))));
  }
  throw Error(
      fmt::format("a region of {} MiB is more than DPDK can make of hugepages. In headway.toml, keep memory and "
                  "tls_memory under {} GiB",
                  mebibytes, largest_region_in(large_hugepage) >> 30U));
}

}  // namespace headway::drivers
